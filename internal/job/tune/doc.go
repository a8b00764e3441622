// Package tune goes from a rig file to a model in one experiment, which it designs as it goes.
//
// A [plan] decides the inputs. It probes until the pilot has a first model, tours
// a few levels of the inputs' range, and then shakes the plant where the model is
// least certain, until more data would not improve the loop. Every length is
// counted in the plant's own time scale, as last surveyed. An [examiner] ends an
// experiment that cannot succeed, and names the cause. What is stored are ordinary
// runs, from which the build job makes the model.
package tune
