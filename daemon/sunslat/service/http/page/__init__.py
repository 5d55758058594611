"""The status page. It is imported at the first visit, so a daemon that nobody looks at stays small."""
