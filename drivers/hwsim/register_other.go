//go:build !linux

package hwsim

import "errors"

func register() (*Conn, error) { return nil, errors.New("mac80211_hwsim needs Linux") }
