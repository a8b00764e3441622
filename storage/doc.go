// Package storage keeps what a rig measures and learns: runs, the model and
// logs. It also reads tables from elsewhere, as people save them.
//
// A [Folder] holds
//
//	runs/run-001.csv   one experiment each
//	manifest.json      which experiment the runs belong to
//	model.json         the model, with what it was built for and from
//	logs/<time>.csv    one closed loop each
//	lock               held while a process drives the rig
//
// Nothing measured is ever overwritten. Logs are appended in whole rows; every
// other file is written beside its place, synced and renamed, so that a crash or
// a full disk leaves the old state or the new one. The formats are described in
// docs/formats.md.
package storage
