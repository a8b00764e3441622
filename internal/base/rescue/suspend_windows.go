package rescue

// Windows has no job control.
func refuseSuspension() {}
