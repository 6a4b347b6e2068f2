// A programme of two pieces, with their bells and drone. Evaluate this block, wait for "Ready", then run:
//     follower concert patches/concert.toml
(
var connect = (thisProcess.nowExecutingPath.dirname +/+ "follower.scd").load;

s.waitForBoot {
	var drone;

	SynthDef(\chime, { |pitch = 79|
		Out.ar(0, SinOsc.ar(pitch.midicps, 0, 0.12) * EnvGen.ar(Env.perc(0.005, 1.8), doneAction: 2) ! 2);
	}).add;
	SynthDef(\brightDrone, { |pitch = 43, level = 0, bright = 300|
		// A ramp sends 50 values a second; the lag joins them.
		Out.ar(0, LPF.ar(Saw.ar(pitch.midicps), bright.lag(0.05)) * 0.5 * level.lag(0.8) ! 2);
	}).add;
	s.sync;

	drone = Synth(\brightDrone);
	~follower = connect.value(9000, 9001);
	~follower.on('/bell', { |pitch| Synth(\chime, [\pitch, pitch]) });
	~follower.on('/drone', { |pitch, level| drone.set(\pitch, pitch, \level, level) });
	~follower.on('/bright', { |hertz| drone.set(\bright, hertz) });
	~follower.on(\piece, { |number, name|
		drone.set(\level, 0, \bright, 300); // a new piece starts in silence
		"Now: %. %".format(number, name).postln;
	});
	"Ready".postln;
};
)

/* The desk, a line at a time.
~follower.tell(\piece, "next");
~follower.tell(\piece, "previous");
~follower.tell(\piece, "Prelude");
~follower.tell(\fire, "Bell");
*/
