#!/bin/sh
# Runs go test for Windows under wine, on Debian. Run it as `make windows`.
# The arguments are those of go test.
set -eu
cd "$(dirname "$0")/.."

scratch=$(mktemp -d)
export WINEPREFIX="$scratch/prefix" WINEDEBUG=-all
export WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe=' # no offers to download, no desktop menus
export LC_ALL=C.UTF-8                                         # file names beyond ASCII
trap 'wineserver --kill || true; wineserver --wait; rm -rf "$scratch"' EXIT

# Started here, the server and its services hold no test's output open.
mkdir "$WINEPREFIX"
wineserver --persistent
wine wineboot --init >"$scratch/boot.log" 2>&1 || { cat "$scratch/boot.log"; exit 1; }

# Go takes its random numbers from ProcessPrng, which wine 8 lacks.
# This library forwards the call to the older function of the same job.
library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
if [ ! -e "$library" ]; then
	printf 'LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$scratch/forward.def"
	ld -m i386pep --shared --entry 0 -o "$library" "$scratch/forward.def"
fi

export GOOS=windows GOARCH=amd64 CGO_ENABLED=0

# Wine 8 also lacks the call by which os.RemoveAll deletes, so no test could remove its
# temporary folder. One more file in each test throws Go's switch to an older call.
go list -f '{{if or .TestGoFiles .XTestGoFiles}}{{.Name}} {{.Dir}}{{end}}' ./... >"$scratch/packages"
files=
while read -r name dir; do
	cat >"$scratch/$name.go" <<-END
		package ${name}_test
		import _ "unsafe"
		//go:linkname deleteTheOldWay internal/syscall/windows.TestDeleteatFallback
		var deleteTheOldWay bool
		func init() { deleteTheOldWay = true }
	END
	files="${files:+$files, }\"$dir/under_wine_test.go\": \"$scratch/$name.go\""
done <"$scratch/packages"
echo "{\"Replace\": {$files}}" >"$scratch/overlay.json"

go build -buildvcs=false -o "$scratch/bin/" ./cmd/...
TEST_BINARIES="Z:$scratch/bin" go test -exec wine -overlay "$scratch/overlay.json" -ldflags=-checklinkname=0 -vet=off "$@"
