package run

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/panel"
)

// pupil gives the bench a controller that asks for 30 and has lessons after cycles
// 1 and 2. Learning takes two and a half periods, and gives one that asks for 35.
func (b *bench) pupil() {
	b.controller.decide, b.controller.lessonAt = asking(30), []int{1, 2}
	b.keepModel = func(*control.Model) (string, error) { return "models/model-002.json", nil }
	b.relearn = func(ctx context.Context, _ *control.Lesson) (controller, *control.Model, error) {
		select {
		case <-time.After(2500 * time.Millisecond):
			return &fakeController{device: b.device, decide: asking(35), tuning: b.controller.tuning, edition: 1}, nil, nil
		case <-ctx.Done():
			return nil, nil, ctx.Err()
		}
	}
}

func TestLearning(t *testing.T) {
	const taken = "a new one predicts fresh data better, and has taken over; "
	scenario(t, "holds up no cycle", 6, func(b *bench) {
		b.pupil()
		b.run(exit.CodeOK)
		b.wantWrites(30, 30, 30, 30, 35, 35, safeValue)
		b.wantEvents("model", map[int]string{4: taken + "it is stored as models/model-002.json"})
		if s := b.summary; s.Overruns > 0 || s.Learned != 1 || !slices.Equal(s.Models, []string{"models/model-002.json"}) {
			b.t.Errorf("the summary is\n%s", s)
		}
	})
	scenario(t, "is waited for in simulated time", 4, func(b *bench) {
		b.pupil()
		b.options.Speed = inf
		b.run(exit.CodeOK)
		b.wantWrites(30, 30, 35, 35, safeValue)
	})
	scenario(t, "is given up at the end", 3, func(b *bench) {
		b.pupil()
		b.keepModel = func(*control.Model) (string, error) { b.t.Error("a model was stored"); return "", nil }
		b.run(exit.CodeOK)
	})
	scenario(t, "goes on with a full disk", 5, func(b *bench) {
		b.pupil()
		b.keepModel = func(*control.Model) (string, error) { return "", errors.New("no space") }
		b.run(exit.CodeOK)
		b.wantWrites(30, 30, 30, 30, 35, safeValue)
		b.wantEvents("model", map[int]string{4: taken + "it could not be stored: no space"})
	})
	scenario(t, "does not undo a later change", 6, func(b *bench) {
		b.pupil()
		b.rebuild = func(*config.Rig) (controller, error) {
			return &fakeController{device: b.device, decide: asking(33), tuning: b.controller.tuning, edition: 2}, nil
		}
		b.operate(orders(map[int]func(*panel.Panel) error{4: retune(panel.Change{MaxSensitivity: new(1.5)})}))
		b.run(exit.CodeOK)
		b.wantWrites(30, 30, 30, 30, 33, 33, safeValue)
	})
	for want, fail := range map[string]func() error{
		"no new model is clearly better, so the model stays": func() error { return control.ErrNotBetter },
		"learning failed": func() error { panic("boom") },
	} {
		scenario(t, want, 4, func(b *bench) {
			b.pupil()
			b.relearn = func(context.Context, *control.Lesson) (controller, *control.Model, error) { return nil, nil, fail() }
			b.run(exit.CodeOK)
			b.wantWrites(30, 30, 30, 30, safeValue)
			wantText(b.t, b.log.rows[2].Event, want)
		})
	}
}
