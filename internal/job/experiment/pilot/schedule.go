package pilot

import (
	"slices"
	"sync/atomic"
)

const (
	// The record grows by these shares from one survey to the next: at first, while
	// a limit may depend on the news, and later.
	eagerGrowth, usualGrowth = 0.1, 0.3
	// fewestNew is the least number of samples from one survey to the next.
	fewestNew = 3
)

// schedule says when the record is surveyed.
type schedule struct {
	// A survey begins once the record has due samples. Its growth counts from origin.
	due, origin int
	eager       bool
	// None begins while one is under way, or once they have ended.
	underWay, ended bool
	// finished hands a result to the loop, and past holds all that it has taken.
	finished atomic.Pointer[findings]
	past     []*Survey
}

// findings are the result of a survey.
type findings struct {
	survey   *Survey
	governor *governor // nil if there is nothing to steer
	// stretches is the number that the record had.
	stretches int
}

func (p *Pilot) surveyIfDue() error {
	s := &p.schedule
	if p.samples < s.due || s.underWay || s.ended {
		return nil
	}
	growth := usualGrowth
	sure := p.survey.confirmed()
	probing, steeringUnsure := s.eager && (!sure || p.alarm == nil), p.governor != nil && !sure
	if probing || steeringUnsure {
		growth = eagerGrowth
	}
	s.due, s.underWay = p.samples+max(int(growth*float64(p.samples-s.origin)), fewestNew), true
	if p.Aside == nil {
		return p.surveyor()()
	}
	p.Aside(p.surveyor())
	return nil
}

// adopt takes the result of a survey, if one has come.
func (p *Pilot) adopt() {
	s := &p.schedule
	if news := s.finished.Swap(nil); news != nil {
		p.findings, s.past, s.underWay = *news, append(s.past, news.survey), false
		if p.governor != nil && p.stretches < len(p.record) {
			p.governor.restart()
		}
	}
}

// surveyor returns the work of a survey, which shares nothing with the loop but its result.
func (p *Pilot) surveyor() func() error {
	record, present, samples, home, earlier := p.snapshot(), p.present().snapshot(), p.samples, slices.Clone(p.home), p.schedule.past
	return func() (err error) {
		news := &findings{survey: survey(p.rig, record, samples, earlier), stretches: len(record)}
		if news.governor, err = newGovernor(p.rig, news.survey, home, p.options); err != nil {
			return err
		}
		if news.governor != nil {
			news.governor.tracker.follow(present)
		}
		p.schedule.finished.Store(news)
		return nil
	}
}

func (p *Pilot) snapshot() (record []*stretch) {
	for _, s := range p.record {
		record = append(record, s.snapshot())
	}
	if len(record) > 0 {
		record[0] = record[0].from(p.preamble)
	}
	return record
}

// Survey returns the latest, or nil.
func (p *Pilot) Survey() *Survey { return p.survey }

// SurveyBy asks for a survey by the time that the record has that many samples.
// While one is under way it does nothing, since that one may be enough.
func (p *Pilot) SurveyBy(samples int) {
	if !p.schedule.underWay {
		p.schedule.due = min(p.schedule.due, samples)
	}
}

// EndSurveys keeps the latest for good.
func (p *Pilot) EndSurveys() { p.schedule.ended = true }

// SurveyNow surveys the whole record, however long that takes. It is for when the loop has ended.
func (p *Pilot) SurveyNow() *Survey { return survey(p.rig, p.snapshot(), p.samples, p.schedule.past) }
