// Package config reads the rig file: one TOML file that describes a rig to
// every command.
//
// [Load] fills in the defaults and checks the whole file before any device is
// opened. Its error lists every mistake, each with its line. Whatever the file
// says must be right, but it has to say only what the command at hand needs;
// see [Need]. The keys are listed in docs/rig-file.md.
package config
