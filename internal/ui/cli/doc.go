// Package cli is what all commands share: the common flags, signals, exit
// codes, and the rule that standard output holds the result and nothing else.
//
// A command is a kong grammar with a method
//
//	Run(ctx context.Context, env *cli.Env) error
//
// It writes messages to env.Stderr, hands its result to [Env.Result], and
// marks its errors with [exit.Usage] or [exit.Tripped] to choose the exit code.
package cli
