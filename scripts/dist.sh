#!/bin/sh
# Builds the release archives and SHA256SUMS in dist/. Run it as `make dist`.
# VERSION overrides the version from git, and PLATFORMS the list below.
set -eu
cd "$(dirname "$0")/.."

version=${VERSION:-$(git describe --tags --always --dirty 2>/dev/null || echo unknown)}
platforms=${PLATFORMS:-linux/amd64 linux/arm64 linux/arm darwin/amd64 darwin/arm64 windows/amd64}

rm -rf dist
mkdir dist
for platform in $platforms; do
	os=${platform%/*} arch=${platform#*/}
	name=deepc-bridge-$version-$os-$arch
	echo "dist/$name"
	# ARMv6 runs on every Raspberry Pi, the Zero included.
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch GOARM=6 go build -trimpath \
		-ldflags "-s -w -X deepcbridge/internal/ui/cli.Version=$version" -o "dist/$name/" ./cmd/...
	cp -R README.md docs examples "dist/$name/"
	if [ "$os" != windows ]; then
		tar -C dist -czf "dist/$name.tar.gz" "$name"
	else
		# git writes the zip file, since many systems have no zip command.
		(
			export GIT_DIR="$PWD/dist/git" GIT_WORK_TREE="$PWD/dist/$name"
			git init -q
			git -c core.autocrlf=false add --all --force
			git archive --prefix="$name/" -o "$PWD/dist/$name.zip" "$(git write-tree)"
		)
	fi
	rm -rf "dist/$name" dist/git
done

cd dist
if command -v sha256sum >/dev/null; then
	sha256sum deepc-bridge-* >SHA256SUMS
else
	shasum -a 256 deepc-bridge-* >SHA256SUMS # macOS
fi
