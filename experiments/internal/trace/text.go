package trace

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/overhear-testbed/overhear/internal/run"
	"github.com/overhear-testbed/overhear/internal/show"
)

// Past these, a terminal gets sums or a sample.
const mostFrames, mostLosses = 30, 20

var causes = map[string]string{
	"queue_full":         "the node's queue had no room",
	"ttl":                "it had crossed too many links, as in a routing loop",
	"retry_limit":        "no neighbour answered any of its tries",
	"fo_lost":            "the order that names the next forwarder did not get through",
	"generation_timeout": "its generation was not acknowledged in time",
	"no_route":           "the node knew no way on, and could not keep it",
}

func explain(reason string) string {
	if cause, known := causes[reason]; known {
		return fmt.Sprintf("%s (%s)", reason, cause)
	}
	return show.Text(reason)
}

func list(names []string) string {
	if len(names) == 0 {
		return "nobody"
	}
	return show.Text(strings.Join(names, ", "))
}

// WriteText writes the story for a terminal. Unless everyFrame is set, many frames are summed by sender.
func (s *Story) WriteText(w io.Writer, everyFrame bool) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(out, "%s (%s), flow %d from %s to %s\n", s.Run, s.Tier, s.Flow, show.Text(s.From), list(s.To))
	if s.Packet != nil {
		s.Packet.write(out, everyFrame)
	} else {
		s.writeLosses(out)
	}
	return out.Flush()
}

func (s *Story) writeLosses(out io.Writer) {
	fmt.Fprintf(out, "With the warmup, the source accepted %s and refused %d. Of the accepted, %d were dropped for good.\n", show.Count(s.Accepted, "packet"), s.Refused, len(s.Lost))
	if len(s.Lost) > 0 {
		fmt.Fprintln(out, "\npacket\ttime s\tnode\treason")
	}
	for _, i := range show.Spread(len(s.Lost), mostLosses) {
		fmt.Fprintf(out, "%d\t%.6f\t%s\t%s\n", s.Lost[i].Packet, s.Lost[i].TimeS, show.Text(s.Lost[i].Node), explain(s.Lost[i].Reason))
	}
	if len(s.Lost) > mostLosses {
		fmt.Fprintln(out, "These are a sample; --json has all.")
	}
	fmt.Fprintln(out, "\nFollow one with --packet NUMBER or --at TIME.")
}

func (p *Packet) write(out io.Writer, everyFrame bool) {
	if fmt.Fprintf(out, "Packet %d", p.Number); p.Generation != nil {
		fmt.Fprintf(out, ", in the generation of packets %d to %d, all of whose frames count here", p.Generation.First, p.Generation.First+p.Generation.Packets-1)
	}
	frames := slices.DeleteFunc(slices.Clone(p.Steps), func(step Step) bool { return step.What != run.StepSent })
	signals := slices.DeleteFunc(slices.Clone(p.Steps), func(step Step) bool { return step.What != run.StepSignalled })
	summed := len(frames) > mostFrames && !everyFrame
	// The control frames of a packet that waits for long would bury the rest.
	quiet := summed || len(signals) > mostFrames && !everyFrame
	fmt.Fprintln(out, "\n\ntime s\tnode\tstep")
	for _, step := range p.Steps {
		if hidden := summed && step.What == run.StepSent || quiet && step.What == run.StepSignalled; !hidden {
			fmt.Fprintf(out, "%.6f\t%s\t%s\n", step.TimeS, show.Text(step.Node), step.words())
		}
	}
	if summed {
		writeSums(out, frames)
	}
	if quiet && len(signals) > 0 {
		fmt.Fprintf(out, "\nIts holders and hearers also sent %s, which --frames lists.\n", show.Count(len(signals), "control frame"))
	}
	fmt.Fprintf(out, "\n%s Sent in %s.\n", p.verdict(), show.Count(len(frames), "frame"))
}

func (s Step) words() string {
	switch s.What {
	case run.StepAccepted:
		return "accepts it from the application"
	case run.StepSent:
		text := "sends a frame" + s.rate() + ", heard by " + list(s.HeardBy)
		if len(s.LostToCollision) > 0 {
			text += "; collides at " + list(s.LostToCollision)
		}
		if len(s.LostToLink) > 0 {
			text += "; lost on the link to " + list(s.LostToLink)
		}
		return text
	case run.StepSignalled:
		if len(s.HeardBy) == 0 {
			return "sends a control frame, which no holder hears"
		}
		return "sends a control frame, heard by " + list(s.HeardBy)
	case run.StepAcked:
		return "gets the MAC's ACK"
	case run.StepUnacked:
		return "gets no ACK, and the MAC gives up"
	case run.StepHeld:
		return "holds it"
	case run.StepReleased:
		return "lets it go"
	case run.StepDropped:
		return "drops it: " + explain(s.Reason)
	case run.StepDelivered:
		return "delivers it"
	}
	return "has too many further steps to keep"
}

func (s Step) rate() string {
	if s.RateMbps == 0 {
		return ""
	}
	return fmt.Sprintf(" at %g Mb/s", s.RateMbps)
}

func writeSums(out io.Writer, frames []Step) {
	var senders []string
	bySender := map[string][]Step{}
	for _, frame := range frames {
		if bySender[frame.Node] == nil {
			senders = append(senders, frame.Node)
		}
		bySender[frame.Node] = append(bySender[frame.Node], frame)
	}
	fmt.Fprintln(out, "\nsender\tframes\tfrom s\tto s\tcollided\theard by")
	for _, sender := range senders {
		sent, heard := bySender[sender], map[string]int{}
		collided := 0
		for _, frame := range sent {
			collided += min(len(frame.LostToCollision), 1)
			for _, hearer := range frame.HeardBy {
				heard[hearer]++
			}
		}
		var hearers []string
		for _, hearer := range slices.Sorted(maps.Keys(heard)) {
			hearers = append(hearers, fmt.Sprintf("%s (%d)", hearer, heard[hearer]))
		}
		fmt.Fprintf(out, "%s\t%d\t%.6f\t%.6f\t%d\t%s\n", show.Text(sender), len(sent), sent[0].TimeS, sent[len(sent)-1].TimeS, collided, list(hearers))
	}
}

func (p *Packet) verdict() string {
	switch p.Fate {
	case delivered:
		return fmt.Sprintf("Delivered after %s ms.", show.Number(1000*(p.last(run.StepDelivered).TimeS-p.Steps[0].TimeS)))
	case held:
		return "Still held at the end, by " + list(p.HeldBy) + "."
	case dropped:
		drop := p.last(run.StepDropped)
		return fmt.Sprintf("Dropped by %s: %s.", show.Text(drop.Node), explain(drop.Reason))
	case unknown:
		return "Its fate lies past the steps that were kept."
	}
	return "Unaccounted: neither delivered, held nor dropped, which is a fault of the algorithm."
}
