#!/bin/sh
# A stand-in for systemctl, loginctl and journalctl, by the name that it is linked to. Its state is files in $STAND_IN.
# If there is a file `execute`, `restart` runs the unit's real ExecStart, by exec_start.py.
cd "$STAND_IN" || exit
unit=$STAND_IN/config/systemd/${1#--}/hertzfall.service
pid=0
[ -e pid ] && read -r pid <pid
if [ -e execute ] && ! grep -qs '^State:.[^Z]' "/proc/$pid/status"; then pid=0; fi
if [ -e absent ]; then echo "Failed to connect to bus: Host is down" >&2 && exit 1; fi

case "${0##*/} $*" in
"journalctl "*) cat log ;;
"loginctl show-user "*) if [ -e linger ]; then echo Linger=yes; else echo Linger=no; fi ;;
"loginctl "*" enable-linger "*) [ ! -e deny ] && : >linger ;;
"systemctl $1 show "*)
  if [ "$pid" = 0 ]; then printf 'ActiveState=inactive\nSubState=dead\n'; else printf 'ActiveState=active\nSubState=running\n'; fi
  [ -e "$unit" ] || unit=
  printf 'MainPID=%s\nUnitFileState=enabled\nFragmentPath=%s\n' "$pid" "$unit"
  ;;
"systemctl "*)
  echo "$2" >>orders
  if [ "$2" = restart ] || [ "$2 $3" = "disable --now" ]; then
    [ -e execute ] && [ "$pid" != 0 ] && kill -KILL "$pid"
    rm -f pid
  fi
  if [ "$2" = restart ] && [ -e execute ]; then
    "$STAND_IN_PYTHON" -IS "$(dirname "$(readlink "$0")")/exec_start.py" "$unit" >log 2>&1 &
    echo $! >pid
  elif [ "$2" = restart ] && [ ! -e crash ]; then
    echo pretended >pid
  fi
  ;;
*) exit 1 ;;
esac
