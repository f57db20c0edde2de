package credit

// Timers count in frame times. Those of feedback apply in band, where it waits to be
// piggybacked on a data frame, or to cover many frames.
const (
	// A sender requests feedback once a frame is requestAfterFrames frames back, or requestTimeoutFrames old.
	requestAfterFrames, requestTimeoutFrames = 24, 128
	// Answers to such requests are at least this far apart.
	answerSpacingFrames = 16
	// Other feedback goes alone after feedbackDelayFrames, or once no data has been heard for idleChannelFrames.
	feedbackDelayFrames, idleChannelFrames = 160, 32
	// A node that can only wait polls after firstPollFrames, and less often while there is no answer.
	firstPollFrames, longestPollFrames = 48, 320
	// A frame's account is closed after feedbackTimeoutFrames if some next hop has reported, and after silenceTimeoutFrames if none has.
	feedbackTimeoutFrames, silenceTimeoutFrames = 200, 400
	// repairTimeoutFrames is the least wait before a repair, for each frame time of distance. Feedback takes that long.
	repairTimeoutFrames = 64
	// A slow flow's generations shrink to what it admits in fillFrames.
	fillFrames = 1000
	// catchUpFrames bounds the steps that flow control makes up for at once.
	catchUpFrames = 256
)
