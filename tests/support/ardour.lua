-- With a folder and "new", makes a session there. With the folder alone, it performs:
-- play, a locate, a change of tempo at bar 5, and then a loop of one bar.
AudioEngine:set_backend("JACK", "ardour", "")
AudioEngine:start()
if arg[2] == "new" then
  create_session(arg[1], "follow", 48000):save_state("", false, false, false, false, false)
  close_session()
  return
end
local session = load_session(arg[1], "follow")
ARDOUR.config():set_send_midi_clock(true)
sleep(0.5)
os.execute("jack_connect 'ardour:MIDI Clock out' listener:in")
sleep(3)

local ui, bar = ARDOUR.TransportRequestSource.TRS_UI, 48000 * 240 / 133
local function locate(sample)
  local roll = ARDOUR.LocateTransportDisposition.RollIfAppropriate
  session:request_locate(math.ceil(sample), false, roll, ui)
end
local function stop()
  session:request_stop(false, false, ui)
  sleep(0.5)
end

session:request_roll(ui)
sleep(3)
stop()
locate(3 * bar)
sleep(0.3)
session:request_roll(ui)
sleep(6)
stop()
locate(0)
sleep(0.5)
session:request_play_loop(true, true)
session:request_roll(ui)
sleep(9)
stop()
close_session()
