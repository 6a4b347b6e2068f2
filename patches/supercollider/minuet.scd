// Bells and a drone for the Minuet in G. Evaluate this block, wait for "Ready", then run in a terminal:
//     follower demo --osc 9000 --cues patches/minuet.csv
(
var connect = (thisProcess.nowExecutingPath.dirname +/+ "follower.scd").load;

s.waitForBoot {
	var drone, echo;

	SynthDef(\bell, { |pitch = 79|
		var partials = SinOsc.ar(pitch.midicps * [1, 2.76], 0, [0.12, 0.024]).sum;
		Out.ar(0, partials * EnvGen.ar(Env.perc(0.005, 1.8), doneAction: 2) ! 2);
	}).add;
	SynthDef(\drone, { |pitch = 43, level = 0|
		Out.ar(0, LPF.ar(Saw.ar(pitch.midicps.lag(0.1)), 300) * 0.5 * level.lag(0.8) ! 2);
	}).add;
	// The bells echo half a beat later, at the player's tempo.
	SynthDef(\echo, { |tempo = 120|
		Out.ar(0, CombC.ar(In.ar(0, 2), 1, (30 / tempo.max(30)).lag(3), 1.5, 0.35));
	}).add;
	s.sync;

	echo = Synth.tail(s, \echo);
	drone = Synth.tail(s, \drone);
	~follower = connect.value(9000);
	~follower.on('/bell', { |pitch| Synth.head(s, \bell, [\pitch, pitch]) });
	~follower.on('/drone', { |pitch, level| drone.set(\pitch, pitch, \level, level) });
	~follower.on(\position, { |quarter, bar, beat, tempo| echo.set(\tempo, tempo) });
	"Ready".postln;
};
)
