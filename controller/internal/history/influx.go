package history

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/influx"
	"github.com/overhear-testbed/overhear/controller/remote"
)

// Influx is the monitor's record in InfluxDB, which has every sweep.
type Influx struct{ Client *influx.Client }

// Samples implements Source. It reads in windows, which bounds the server's memory too.
func (db Influx) Samples(ctx context.Context, q Query, visit func(Sample) error) error {
	window := 7 * 24 * time.Hour
	for since := q.Since; since.Before(q.Until); {
		until := since.Add(min(window, q.Until.Sub(since)))
		where, params := `FROM "link" WHERE "source" = 'monitor' AND `+between(since, until), map[string]string{}
		for i, node := range q.Nodes {
			key := "node" + strconv.Itoa(i)
			where, params[key] = where+fmt.Sprintf(` AND ("from" = $%s OR "to" = $%[1]s)`, key), influx.Tag(node)
		}
		var senders []map[string]string
		err := db.Client.Query(ctx, `SELECT count("sent") `+where+` GROUP BY "tier", "channel", "rate_mbps", "from"`, params, func(s influx.Series) error {
			senders = append(senders, s.Tags)
			return nil
		})
		// InfluxDB 3 Core refuses a query that spans too many files.
		if err != nil && window > time.Hour && strings.Contains(err.Error(), "file limit") {
			window /= 3
			continue
		}
		for i := 0; i < len(senders) && err == nil; i++ {
			err = db.samplesOf(ctx, senders[i], where, params, visit)
		}
		if since = until; err != nil {
			return err
		}
	}
	return nil
}

// samplesOf reads one sender's links. Asked for all at once, version 1.8 spends most of its time comparing their tags.
func (db Influx) samplesOf(ctx context.Context, sender map[string]string, where string, params map[string]string, visit func(Sample) error) error {
	for _, key := range []string{"tier", "channel", "rate_mbps", "from"} {
		where, params["the_"+key] = where+fmt.Sprintf(` AND "%s" = $the_%[1]s`, key), influx.Tag(sender[key])
	}
	return db.Client.Query(ctx, `SELECT "sent", "heard", "signal_dbm" `+where+` GROUP BY "to"`, params, func(s influx.Series) error {
		tags := map[string]string{"to": s.Tags["to"]}
		maps.Copy(tags, sender)
		return visitSamples(influx.Series{Tags: tags, Values: s.Values}, visit)
	})
}

func between(since, until time.Time) string {
	return fmt.Sprintf("time >= '%s' AND time < '%s'", since.UTC().Format(time.RFC3339Nano), until.UTC().Format(time.RFC3339Nano))
}

func visitSamples(s influx.Series, visit func(Sample) error) error {
	link := Link{From: s.Tags["from"], To: s.Tags["to"], Tier: s.Tags["tier"]}
	// A point that lacks one of these is still worth showing.
	link.Channel, _ = strconv.Atoi(s.Tags["channel"])
	if rate, _ := strconv.ParseFloat(s.Tags["rate_mbps"], 64); rate > 0 && rate < 1e6 {
		link.RateMbps = rate
	}
	var rows [][4]float64 // null leaves 0, which is no signal
	if err := json.Unmarshal(s.Values, &rows); err != nil {
		return fmt.Errorf("InfluxDB has points of the link from %.80q to %.80q that are not overhear's: %w", link.From, link.To, err)
	}
	for i, row := range rows {
		sample := Sample{Link: link, Time: time.UnixMilli(int64(row[0])), Sent: int64(row[1]), Heard: int64(row[2])}
		if row[3] < 0 && row[3] > -1000 {
			sample.SignalDBm = &rows[i][3]
		}
		if sample.Sent > 0 && sample.Heard >= 0 && sample.Heard <= sample.Sent {
			if err := visit(sample); err != nil {
				return err
			}
		}
	}
	return nil
}

// Changes implements Source.
func (db Influx) Changes(ctx context.Context, q Query) (changes []Change, err error) {
	err = db.latestTexts(ctx, `SELECT "node", "what", "before", "after" FROM "change" WHERE `+between(q.Since, q.Until), nil, func(at time.Time, texts [4]string) {
		changes = append(changes, Change{at, influx.Name(texts[0]), texts[1], texts[2], texts[3]})
	})
	return changes, err
}

// Events implements Source.
func (db Influx) Events(ctx context.Context, q Query) ([]remote.Event, error) {
	statement, params := `SELECT "node", "kind", "what" FROM "event" WHERE `+between(q.Since, q.Until), map[string]string{}
	if len(q.Nodes) > 0 {
		statement += ` AND ("node" = '' OR "node" = $one OR "node" = $other)`
		params["one"], params["other"] = influx.Tag(q.Nodes[0]), influx.Tag(q.Nodes[len(q.Nodes)-1])
	}
	events := []remote.Event{}
	err := db.latestTexts(ctx, statement, params, func(at time.Time, texts [4]string) {
		events = append(events, remote.NewEvent(at, influx.Name(texts[0]), texts[1], texts[2]))
	})
	return events, err
}

// latestTexts visits the last rows of a statement whose columns are text, the newest first.
func (db Influx) latestTexts(ctx context.Context, statement string, params map[string]string, visit func(time.Time, [4]string)) error {
	return db.Client.Query(ctx, fmt.Sprintf("%s ORDER BY time DESC LIMIT %d", statement, maxChanges), params, func(s influx.Series) error {
		var rows [][5]any
		err := json.Unmarshal(s.Values, &rows)
		for _, row := range rows {
			var texts [4]string
			for i := range texts {
				texts[i], _ = row[i+1].(string)
			}
			millis, _ := row[0].(float64)
			visit(time.UnixMilli(int64(millis)).UTC(), texts)
		}
		return err
	})
}
