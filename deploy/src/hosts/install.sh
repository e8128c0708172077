#!/bin/sh
# Makes this host run its part of the cluster, as the folder says. Run it as root after each copy.
#   install           starts what is new, restarts what has changed, and removes what is gone
#   install remove    stops and removes all of it; the history and this folder stay
set -eu

name=rdv
folder=/etc/$name
installed=/etc/systemd/system
target=$name.target

fail() {
    echo "error: $1" >&2
    exit 2
}

case "$*" in
"") removes_all=false ;;
remove) removes_all=true ;;
*) fail "the only argument is: remove" ;;
esac
[ "$(id -u)" = 0 ] || fail "only root can install units"
[ -d /run/systemd/system ] || fail "systemd does not run on this host"
cmp -s "$0" "$folder/install" || fail "the units look for this folder at $folder; copy it there"

is_wanted() { ! $removes_all && [ -e "$folder/systemd/$1" ]; }

if is_wanted "$target"; then
    # Services have this PATH, whatever ours is.
    env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin rdv --version >/dev/null ||
        fail "rdv does not run; install it as /usr/local/bin/rdv"
fi

# A unit holds a hash of its process's files, so it differs whenever one of them does. All that
# differ stop before any starts, since a port may pass from one to another.
for path in "$installed/$name"-*.service; do
    # Another cluster's name may begin with this one's.
    grep -qsxF "PartOf=$target" "$path" || continue
    unit=${path##*/}
    if ! is_wanted "$unit"; then
        echo "removing $unit"
        systemctl stop "$unit"
        systemctl reset-failed "$unit" 2>/dev/null || true
        rm "$path"
    elif ! cmp -s "$path" "$folder/systemd/$unit"; then
        echo "restarting $unit"
        systemctl stop "$unit"
    fi
done

if is_wanted "$target"; then
    for path in "$folder"/systemd/*.service; do
        [ -e "$installed/${path##*/}" ] || echo "adding ${path##*/}"
    done
    install -m 644 "$folder"/systemd/* "$installed"
    systemctl daemon-reload
    systemctl enable --quiet --now "$target"
else
    if [ -e "$installed/$target" ]; then systemctl disable --quiet --now "$target"; fi
    rm -f "$installed/$target"
    systemctl daemon-reload
fi
