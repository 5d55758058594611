# Sourced by run and run-pi, which set $here and $work: Debian 13 in $root, with sunslat installed.
project=$(dirname "$(dirname "$here")")
root=$work/root
mkdir -p "$work"

in_root() { env -i PATH=/usr/sbin:/usr/bin chroot "$root" "$@"; }

# bootstrap ARCHITECTURE
bootstrap() {
    [ ! -e "$work/bootstrapped" ] || return 0
    local packages=systemd,systemd-sysv,udev,dbus,kmod,procps,linux-image-$1
    packages+=,python3,python3-venv,i2c-tools,mosquitto,mosquitto-clients
    debootstrap --arch="$1" --variant=minbase --include="$packages" trixie "$root"
    touch "$work/bootstrapped"
}

# install_sunslat PROCESSOR CONFIG LIBRARY...
install_sunslat() {
    local processor=$1 config=$2
    shift 2
    rm -rf "$root/wheels/"sunslat-*
    python3 -m pip wheel --quiet --no-deps --wheel-dir "$root/wheels" "$project"
    python3 -m pip download --quiet --dest "$root/wheels" --constraint "$project/constraints.txt" \
        --only-binary :all: --python-version 3.13 --platform "manylinux_2_34_$processor" \
        --platform "manylinux_2_28_$processor" --platform "manylinux2014_$processor" \
        "$root/wheels/"sunslat-*.whl "$@"
    in_root python3 -m venv --clear /opt/sunslat
    in_root /opt/sunslat/bin/pip install --quiet --no-index --find-links /wheels sunslat "$@"

    install -D -m 644 "$here/$config" "$root/srv/sunslat.toml"
    rm -rf "$root/srv/staged"
    in_root mkdir -p /srv/staged
    in_root /opt/sunslat/bin/sunslat install --config /srv/sunslat.toml --root /srv/staged
    cp -a "$root/srv/staged/etc" "$root"
    in_root systemd-sysusers sunslat.conf
}

# make_disk CHECKS: $work/disk.img, which runs that script when it has booted into checks.service.
make_disk() {
    # Emulation is slow, so leave out what the checks do not need.
    local unit
    for unit in getty.target timers.target systemd-logind.service ldconfig.service systemd-journal-catalog-update.service; do
        ln -sf /dev/null "$root/etc/systemd/system/$unit"
    done
    install -m 755 "$here/$1" "$root/srv/checks"
    install -m 644 "$here/checking.sh" "$root/srv"
    cat > "$root/etc/systemd/system/checks.service" <<'UNIT'
[Unit]
Wants=multi-user.target
After=multi-user.target
SuccessAction=reboot
FailureAction=reboot

[Service]
Type=oneshot
ExecStart=/srv/checks
StandardOutput=tty
UNIT
    rm -f "$work/disk.img"
    mkfs.ext4 -q -L root -d "$root" "$work/disk.img" 4G
}

# boot KERNEL_OPTIONS QEMU...: succeeds if the checks pass.
boot() {
    local options=$1
    shift
    timeout 3600 "$@" -no-reboot -display none -kernel "$root"/boot/vmlinuz-* -initrd "$root"/boot/initrd.img-* \
        -append "root=LABEL=root rw quiet mitigations=off systemd.unit=checks.service $options" \
        < /dev/null | tee "$work/console.log"
    grep -q '^all checks passed' "$work/console.log"
}
