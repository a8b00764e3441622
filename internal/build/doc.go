// Package build joins the rig file, the data folder and package control: it
// makes the model from runs, and the controller from the model.
package build
