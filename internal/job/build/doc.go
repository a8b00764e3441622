// Package build joins the rig file, the data folder and package control: it
// makes the model from runs, and gives the settings of its controller.
package build
