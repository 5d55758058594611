# Sourced by the checks, inside the virtual machine.
set -u
export PATH=/opt/sunslat/bin:$PATH LANG=C.UTF-8 SYSTEMD_COLORS=0

fail() {
    echo "FAILED: $1"
    journalctl --no-pager --unit sunslat --lines 60
    exit 1
}
# check WHAT COMMAND...: waits for the command to succeed. Emulation is slow, so the limit is long.
check() {
    local what=$1 deadline=$((SECONDS + 300))
    shift
    until "$@"; do
        [ $SECONDS -lt $deadline ] || fail "$what"
        sleep 0.5
    done
    echo "ok: $what"
}
property() { systemctl show sunslat --property "$1" --value; }
is() { [ "$(property "$1")" = "$2" ]; }
logged() { journalctl --boot --unit sunslat | grep -q "$1"; }
switched_off() { journalctl --boot --unit sunslat | grep -c "The motors are off"; }
switched_off_since() { [ "$(switched_off)" -gt "$1" ]; }
