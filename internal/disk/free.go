package disk

// Free returns the bytes that this user may still write, or nil if the system does not say.
func Free(folder string) *uint64 { return free(folder) }
