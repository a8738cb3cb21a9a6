#!/bin/sh
# From a copy of the repository to playing at boot. `sudo make install` runs this, with FILE and WEB.
set -eu
repository=$(cd "$(dirname "$0")/.." && pwd)
home=/opt/subclockd

refuse() {
  echo "subclockd: $*" >&2
  exit 1
}

[ "$(id -u)" = 0 ] || refuse "installing needs root; run: sudo make install"
[ -d /run/systemd/system ] ||
  refuse "there is no systemd here; run 'make demo', and start '.venv/bin/subclockd run FILE' at boot in this system's own way"
[ "$(getconf LONG_BIT)" = 64 ] ||
  refuse "this is a 32-bit system, for which the libraries have no wheels; write the 64-bit Raspberry Pi OS Lite to the card (a Pi 3, a Zero 2 or later)"

# The system's own Python: the service could not reach one in somebody's home.
if ! /usr/bin/python3 -c 'import ctypes, ensurepip; ctypes.CDLL("libasound.so.2")' 2>/dev/null; then
  command -v apt-get >/dev/null || refuse "install Python 3.11 or later, its venv module and alsa-lib first"
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq python3-venv alsa-utils
fi
/usr/bin/python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
  refuse "Python 3.11 or later is needed, as in Raspberry Pi OS 12 (Bookworm)"

umask 022
echo "installing into $home; on a Pi this takes a few minutes"
# It is built apart, and takes the old one's place in one step, so a power cut leaves one whole.
new=$home.new
rm -rf "$new"
/usr/bin/python3 -m venv "$new"
"$new/bin/pip" install --quiet --disable-pip-version-check "$repository[link,measure,plot,web]"
install -m 755 "$repository/systemd/launcher.sh" "$new/bin/subclockd"
case ${WEB:-} in
  '') page= ;;
  0 | [Nn]o | [Oo]ff | [Ff]alse) page=--no-web ;;
  *) page=--web ;;
esac
set -- $page ${FILE:+-- "$FILE"}
"$new/bin/subclockd" service install --dry-run "$@" >/dev/null || { rm -rf "$new"; exit 1; }
grep -rlIF "$new" "$new/bin" "$new/pyvenv.cfg" | xargs sed -i "s|$new|$home|g"
sync
/usr/bin/python3 - "$new" "$home" <<'PYTHON'
import ctypes, os, sys

new, home = map(os.fsencode, sys.argv[1:])
HERE, EXCHANGE = -100, 2
if not os.path.lexists(home):
    os.rename(new, home)
elif ctypes.CDLL(None).renameat2(HERE, new, HERE, home, EXCHANGE):
    sys.exit(f"subclockd: this file system cannot swap in an upgrade; remove {sys.argv[2]} first")
PYTHON
mkdir -p /usr/local/bin
[ "$(readlink /usr/local/bin/subclockd)" = "$home/bin/subclockd" ] ||
  ln -sf "$home/bin/subclockd" /usr/local/bin/subclockd
sync
rm -rf "$new"
exec "$home/bin/subclockd" service install "$@"
