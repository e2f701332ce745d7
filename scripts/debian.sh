# Sourced by the set-up scripts. `debian_install PACKAGE...` installs those that are missing, and
# fails where there is no apt or no way to become root.

debian_install() {
    command -v apt-get >/dev/null || return 1
    local missing=() as_root=() package
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ "$(id -u)" != 0 ]; then
        command -v sudo >/dev/null || return 1
        echo "Asking sudo, to install ${missing[*]}."
        # Only somebody at a terminal can give a password.
        sudo -n true 2>/dev/null || { [ -t 0 ] && sudo -v; } || return 1
        as_root=(sudo)
    fi
    echo "Installing the distribution's packages: ${missing[*]}"
    "${as_root[@]}" apt-get update -qq || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 \
        install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}
