package nl80211

import (
	"errors"
	"math/rand/v2"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// Client is a connection to nl80211. Its methods may be called side by side.
type Client struct {
	conn   *genetlink.Conn
	family genetlink.Family
}

// Dial connects to the kernel. Where no radio was ever plugged in, the error is [os.ErrNotExist].
func Dial() (*Client, error) {
	// When any socket closes, the kernel removes the interfaces that were added under its port
	// number, in every namespace. By default that is a process id, which namespaces have alike.
	const aboveAllPIDs = 1 << 22
	conn, err := genetlink.Dial(&netlink.Config{PID: aboveAllPIDs + rand.Uint32N(1<<30)})
	if err != nil {
		return nil, err
	}
	// Only the wording of errors depends on it.
	_ = conn.SetOption(netlink.ExtendedAcknowledge, true)
	return NewClient(conn)
}

// NewClient takes over a connection.
func NewClient(conn *genetlink.Conn) (*Client, error) {
	family, err := conn.GetFamily(unix.NL80211_GENL_NAME)
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &Client{conn, family}, nil
}

// Close also makes the kernel remove the interfaces that the client added.
func (c *Client) Close() error { return c.conn.Close() }

// ask sends a request and calls read with the attributes of each reply. A
// command that has a reply must not also ask for an acknowledgement, which the
// next request would take for its answer.
func (c *Client) ask(command uint8, flags netlink.HeaderFlags, write func(*netlink.AttributeEncoder), read func(*netlink.AttributeDecoder)) error {
	request := netlink.NewAttributeEncoder()
	write(request)
	data, err := request.Encode()
	if err != nil {
		return err
	}
	message := genetlink.Message{Header: genetlink.Header{Command: command, Version: c.family.Version}, Data: data}
	replies, err := c.conn.Execute(message, c.family.ID, netlink.Request|flags)
	if err != nil || read == nil {
		return err
	}
	for _, reply := range replies {
		attributes, err := netlink.NewAttributeDecoder(reply.Data)
		if err != nil {
			return err
		}
		if read(attributes); attributes.Err() != nil {
			return attributes.Err()
		}
	}
	return nil
}

func (c *Client) order(command uint8, write func(*netlink.AttributeEncoder)) error {
	return c.ask(command, netlink.Acknowledge, write, nil)
}

func onRadio(radio int) func(*netlink.AttributeEncoder) {
	return func(e *netlink.AttributeEncoder) { e.Uint32(unix.NL80211_ATTR_WIPHY, uint32(radio)) }
}

func onInterface(index int) func(*netlink.AttributeEncoder) {
	return func(e *netlink.AttributeEncoder) { e.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(index)) }
}

// within calls visit at each attribute that is nested in the current one.
func within(d *netlink.AttributeDecoder, visit func(*netlink.AttributeDecoder)) {
	d.Nested(func(inner *netlink.AttributeDecoder) error {
		for inner.Next() {
			visit(inner)
		}
		return nil
	})
}

// Country returns the regulatory domain that a radio follows; 00 is the world's common ground.
func (c *Client) Country(radio int) (country string, err error) {
	err = c.ask(unix.NL80211_CMD_GET_REG, 0, onRadio(radio), func(d *netlink.AttributeDecoder) {
		for d.Next() {
			if d.Type() == unix.NL80211_ATTR_REG_ALPHA2 {
				country = d.String()
			}
		}
	})
	return country, err
}

// Survey is what a radio has counted on one channel, since a time of its own choosing.
type Survey struct{ Observed, Busy time.Duration }

// Survey returns the counts of one frequency, or zeros if the radio does not keep both.
func (c *Client) Survey(index, frequencyMHz int) (found Survey, err error) {
	err = c.ask(unix.NL80211_CMD_GET_SURVEY, netlink.Dump, onInterface(index), func(d *netlink.AttributeDecoder) {
		var s Survey
		var wanted, countsBusy bool
		for d.Next() {
			if d.Type() != unix.NL80211_ATTR_SURVEY_INFO {
				continue
			}
			within(d, func(d *netlink.AttributeDecoder) {
				switch d.Type() {
				case unix.NL80211_SURVEY_INFO_FREQUENCY:
					wanted = int(d.Uint32()) == frequencyMHz
				case unix.NL80211_SURVEY_INFO_TIME:
					s.Observed = time.Duration(d.Uint64()) * time.Millisecond
				case unix.NL80211_SURVEY_INFO_TIME_BUSY:
					s.Busy, countsBusy = time.Duration(d.Uint64())*time.Millisecond, true
				}
			})
		}
		if wanted && countsBusy && s.Observed > 0 {
			found = s
		}
	})
	if errors.Is(err, unix.EOPNOTSUPP) {
		return Survey{}, nil
	}
	return found, err
}

// SetTxPower limits all of a radio's interfaces, or with nil leaves the choice
// to the radio. The kernel silently keeps to the regulatory limit.
func (c *Client) SetTxPower(radio int, dBm *int) error {
	return c.order(unix.NL80211_CMD_SET_WIPHY, func(e *netlink.AttributeEncoder) {
		onRadio(radio)(e)
		if dBm == nil {
			e.Uint32(unix.NL80211_ATTR_WIPHY_TX_POWER_SETTING, unix.NL80211_TX_POWER_AUTOMATIC)
			return
		}
		e.Uint32(unix.NL80211_ATTR_WIPHY_TX_POWER_SETTING, unix.NL80211_TX_POWER_FIXED)
		e.Int32(unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL, int32(*dBm*100))
	})
}
