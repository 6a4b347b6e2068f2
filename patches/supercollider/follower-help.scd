// In a terminal:  follower demo --osc 9000 --osc-in 9001
// Then evaluate this block. Cmd-period, or ~follower.close, ends it.
(
var lastBar;
~follower = (thisProcess.nowExecutingPath.dirname +/+ "follower.scd").load.value(9000, 9001);

~follower.on(\position, { |quarter, bar, beat, tempo, confidence|
	if (bar != lastBar) { "bar % at % bpm".format(bar, tempo.round.asInteger).postln };
	lastBar = bar;
});
~follower.on(\state, { |state| "state %".format(state).postln });
~follower.on(\jump, { |quarter, bar, beat, origin| "jump to bar %".format(bar).postln });
~follower.on(\mistake, { |quarter, kind, pitch| "% note %".format(kind, pitch).postln });
~follower.on(\cue, { |quarter, name, late, address ... arguments| "cue %".format(name).postln });

// With `follower concert`.
~follower.on(\piece, { |number, name| "piece % is %".format(number, name).postln });

// With --accompany.
~follower.on(\play, { |quarter, pitch, velocity, part| "play %".format(pitch).postln });
~follower.on(\release, { |pitch, part| "release %".format(pitch).postln });
)

/* The operator's commands, a line at a time.
~follower.tell(\start);
~follower.tell(\stop);
~follower.tell(\next);
~follower.tell(\goto, "B");
~follower.tell(\goto, 12, 3);
~follower.tell(\tempo, 90);
~follower.tell(\fire, "Slip");
~follower.tell(\piece, "next");
~follower.tell(\piece, 1);
*/
