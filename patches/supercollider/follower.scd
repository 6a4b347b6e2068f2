// Talks to a score follower. Loading this file gives a function; see follower-help.scd.
// SuperCollider listens on every network interface, so only messages from this computer are taken.
{ |eventPort = 9000, commandPort = 9001|
	var here = NetAddr("127.0.0.1", nil);
	var commands = NetAddr("127.0.0.1", commandPort);
	var responders = List.new;
	var listen = { |address, action|
		responders.add(OSCFunc({ |message| action.valueArray(message.drop(1)) }, address, here, eventPort))
	};

	(
		// The name of an event such as \position, or a cue's own address such as '/bell'.
		on: { |self, name, action|
			listen.(if (name.asString.beginsWith("/")) { name } { "/follower/" ++ name }, action);
			self
		},
		// \start, \stop, \next, \goto, \tempo, \fire or \piece, with its arguments.
		tell: { |self, command ... arguments|
			commands.sendMsg("/follower/" ++ command, *arguments);
			self
		},
		close: { |self|
			responders.do(_.free);
			responders.clear;
			self
		}
	)
}
