package credit

// Timers count in frame times. Package anypath has most of those for feedback.
const (
	// A sender requests feedback once a frame is requestAfterFrames frames back.
	requestAfterFrames = 24
	// repairTimeoutFrames is the least wait before a repair, for each frame time of distance. Feedback takes that long.
	repairTimeoutFrames = 64
	// A slow flow's generations shrink to what it admits in fillFrames.
	fillFrames = 1000
	// catchUpFrames bounds the steps that flow control makes up for at once.
	catchUpFrames = 256
)
