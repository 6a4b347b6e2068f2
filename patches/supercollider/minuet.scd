// Bells and a drone for the Minuet in G. Evaluate this block, wait for "Ready", then run in a terminal:
//     follower demo --osc 9000 --cues patches/minuet.csv
(
var connect = (thisProcess.nowExecutingPath.dirname +/+ "follower.scd").load;

s.waitForBoot {
	var drone, tempo = 120;

	SynthDef(\bell, { |pitch = 79, level = 1|
		var partials = SinOsc.ar(pitch.midicps * [1, 2.76], 0, [0.12, 0.024]).sum;
		Out.ar(0, level * partials * EnvGen.ar(Env.perc(0.005, 1.8), doneAction: 2) ! 2);
	}).add;
	SynthDef(\drone, { |pitch = 43, level = 0|
		Out.ar(0, LPF.ar(Saw.ar(pitch.midicps.lag(0.1)), 300) * 0.5 * level.lag(0.8) ! 2);
	}).add;
	s.sync;

	drone = Synth(\drone);
	~follower = connect.value(9000);
	~follower.on('/bell', { |pitch|
		Synth(\bell, [\pitch, pitch, \level, 1]);
		// Each bell echoes half a beat later, at the player's tempo.
		SystemClock.sched(30 / tempo, { Synth(\bell, [\pitch, pitch, \level, 0.35]); nil });
	});
	~follower.on('/drone', { |pitch, level| drone.set(\pitch, pitch, \level, level) });
	~follower.on(\position, { |quarter, bar, beat, bpm| tempo = bpm });
	"Ready".postln;
};
)
