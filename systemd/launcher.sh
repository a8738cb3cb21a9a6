#!/bin/sh
# Starts subclockd from its own virtual environment. A system upgrade can change the Python under
# that, and leave its libraries behind. Status 78 tells systemd not to try again.
home=$(dirname "$(dirname "$(readlink -f "$0")")")
python=$(readlink -f "$home/bin/python")
if [ ! -x "$python" ] || [ ! -d "$home/lib/${python##*/}/site-packages/subclockd" ]; then
  echo "subclockd: the system's Python has changed since subclockd was installed;" \
    "run 'sudo make install' again in subclockd's folder, and your pieces stay as they are" >&2
  exit 78
fi
exec "$home/bin/python" -P -m subclockd "$@"
