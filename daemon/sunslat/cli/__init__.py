"""The `sunslat` command line.

main        the entry point, and the list of commands
commands/   one module for each command; none imports another
options/    the options that several commands take, and the code that checks and reads them
text/       what the commands print or write for people
client/     the MQTT client behind `status`, `set`, `auto` and `align`
demo/       the config, broker and live view behind `demo`
doctor/     the checks and the motor jog behind `doctor`
installer   the system files behind `install`
startup     tunes the process before `run` imports the daemon
"""
