#!/bin/sh
# Puts the Isofield in this folder into the user's application menu. --remove takes it out again.
set -eu
here=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
entry=$data/applications/isofield.desktop

case ${1-} in
--remove)
    rm -f "$entry" "$data"/icons/hicolor/*/apps/isofield.png \
        "$data/icons/hicolor/scalable/apps/isofield.svg"
    echo "Isofield was taken out of the application menu."
    exit
    ;;
?*)
    echo "Usage: $0 [--remove]" >&2
    exit 2
    ;;
esac
if [ ! -x "$here/isofieldw" ]; then
    echo "Run the copy of this script in the built folder, beside the isofield program." >&2
    exit 2
fi

mkdir -p "$data/applications" "$data/icons"
cp -R "$here/icons/hicolor" "$data/icons/"
touch "$data/icons/hicolor" # Desktops look for new icons when this folder's time changes.
# Escaped once as an argument, and again as a value of the entry.
program=$(printf %s "$here/isofieldw" | sed -e 's/["`$\\]/\\&/g' -e 's/\\/\\\\/g' -e 's/%/%%/g')
{
    grep -v '^Exec=' "$here/isofield.desktop"
    printf 'Exec="%s" %%f\n' "$program"
} >"$entry"
echo "Isofield is in the application menu. Run this again if you move its folder."
