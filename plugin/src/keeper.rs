//! Keeps the player on a sound device that works: the chosen one while it is there, else the system's own.

use std::sync::Arc;

use inlay_deck::Deck;

use crate::link::Link;
use crate::output::Device;

/// A system's sound devices, of which one at a time is open.
pub(crate) trait Devices {
    /// A `thorough` look may be slow, or print to the terminal.
    fn list(&mut self, thorough: bool) -> Vec<Device>;
    /// Starts playing, and gives the sample rate.
    fn open(&mut self, device: &Device) -> Result<u32, String>;
    fn has_failed(&self) -> bool;
    fn close(&mut self);
}

pub(crate) struct Keeper<D> {
    devices: D,
    link: Arc<Link>,
    deck: Arc<Deck>,
    /// The choice at the last opening, and the devices that it left to try. `None` before the first.
    tried: Option<(Option<String>, Vec<Device>)>,
}

impl<D: Devices> Keeper<D> {
    pub(crate) fn new(devices: D, link: Arc<Link>, deck: Arc<Deck>) -> Self {
        Self { devices, link, deck, tried: None }
    }

    /// Whether the listener is waiting for [`Self::tend`]: after a new choice, or a press of Play with no device.
    pub(crate) fn is_awaited(&self) -> bool {
        let output = self.link.output.lock();
        let has_new_choice = self.tried.as_ref().is_none_or(|(chosen, _)| *chosen != output.chosen);
        has_new_choice || (output.playing.is_none() && self.deck.is_playing())
    }

    /// Looks at the devices, and moves to another if need be. Returns whether there is something new to show.
    pub(crate) fn tend(&mut self) -> bool {
        let (is_awaited, before) = (self.is_awaited(), self.link.output.lock().clone());
        let has_failed = self.devices.has_failed();
        if has_failed {
            self.devices.close();
        }
        let listed = self.devices.list(is_awaited || has_failed);
        let chosen = listed.iter().find(|device| Some(&device.id) == before.chosen.as_ref());
        let automatic = listed.iter().filter(|&device| device.is_automatic && Some(device) != chosen);
        let candidates: Vec<Device> = chosen.into_iter().chain(automatic).cloned().collect();

        let old_device = before.playing.as_ref().map(|(device, _)| device);
        let has_the_best = old_device.is_some() && old_device == candidates.first();
        let has_tried_them = self.tried.as_ref().is_some_and(|(_, tried)| *tried == candidates) && !is_awaited;
        let (playing, mut trouble) = if has_failed || !(has_the_best || has_tried_them) {
            self.open_first(&candidates)
        } else {
            (before.playing.clone(), before.trouble.clone().filter(|_| !has_the_best))
        };
        if playing.is_none() {
            trouble.get_or_insert_with(|| "No sound device was found.".into());
        } else if before.chosen.is_some() && chosen.is_none() {
            trouble = Some("The device that you chose is not connected.".into());
        }
        // Headphones that are pulled out must not leave the song playing on the loudspeakers.
        let has_lost_device = has_failed && playing.as_ref().map(|(device, _)| device) != old_device;
        if playing.is_none() || has_lost_device {
            self.deck.set_playing(false);
        }
        self.tried = Some((before.chosen.clone(), candidates));
        let mut output = self.link.output.lock();
        (output.devices, output.playing, output.trouble) = (listed, playing, trouble);
        is_awaited || *output != before
    }

    /// Also gives why the first did not open, if it did not.
    fn open_first(&mut self, candidates: &[Device]) -> (Option<(Device, u32)>, Option<String>) {
        self.devices.close();
        let mut trouble = None;
        for device in candidates {
            match self.devices.open(device) {
                Ok(sample_rate) => return (Some((device.clone(), sample_rate)), trouble),
                Err(why) => trouble = trouble.or(Some(format!("{} does not open. {why}", device.name))),
            }
        }
        (None, trouble)
    }
}

#[cfg(test)]
mod tests {
    use inlay_deck::Mode;

    use super::*;

    #[derive(Default)]
    struct Desktop {
        plugged: Vec<&'static str>,
        open: Option<String>,
        openings: usize,
    }

    impl Devices for Desktop {
        fn list(&mut self, _: bool) -> Vec<Device> {
            assert!(!self.has_failed(), "JACK must not be looked for while a failed client is open");
            let device = |&name: &&str| Device { id: name.into(), name: name.into(), is_automatic: name == "speakers" };
            self.plugged.iter().map(device).collect()
        }

        fn open(&mut self, device: &Device) -> Result<u32, String> {
            assert!(self.open.is_none());
            self.openings += 1;
            self.open = (device.id != "busy").then(|| device.id.clone());
            self.open.as_ref().map(|_| 44_100).ok_or("It is in use.".into())
        }

        fn has_failed(&self) -> bool {
            self.open.as_ref().is_some_and(|open| !self.plugged.contains(&open.as_str()))
        }

        fn close(&mut self) {
            self.open = None;
        }
    }

    fn playing_on(plugged: &[&'static str], chosen: Option<&str>) -> Keeper<Desktop> {
        let deck = Arc::<Deck>::default();
        let link = Arc::new(Link::new(deck.clone()));
        link.output.lock().chosen = chosen.map(Into::into);
        deck.set_mode(Mode::Free);
        deck.set_playing(true);
        let mut keeper = Keeper::new(Desktop { plugged: plugged.to_vec(), ..Desktop::default() }, link, deck);
        keeper.tend();
        keeper
    }

    #[test]
    fn a_device_that_is_pulled_out_pauses_the_song_and_is_taken_again_when_it_is_back() {
        let mut keeper = playing_on(&["speakers", "headphones"], Some("headphones"));
        assert!(!keeper.tend() && keeper.devices.openings == 1 && keeper.deck.is_playing());
        keeper.devices.plugged.pop();
        assert!(keeper.tend() && !keeper.deck.is_playing());
        assert_eq!(keeper.devices.open.as_deref(), Some("speakers"));
        assert!(keeper.link.output.lock().trouble.as_ref().unwrap().contains("not connected"));
        keeper.devices.plugged.push("headphones");
        keeper.tend();
        assert_eq!(keeper.devices.open.as_deref(), Some("headphones"));
        assert_eq!(keeper.link.output.lock().trouble, None);
    }

    #[test]
    fn with_no_device_nothing_seems_to_play_until_one_comes() {
        let mut keeper = playing_on(&[], None);
        assert!(!keeper.deck.is_playing() && keeper.link.output.lock().silence().is_some());
        keeper.devices.plugged.push("speakers");
        keeper.tend();
        assert!(keeper.devices.open.is_some() && keeper.link.output.lock().silence().is_none());
    }

    #[test]
    fn a_device_that_does_not_open_is_named_and_tried_again_only_when_asked() {
        let mut keeper = playing_on(&["busy"], Some("busy"));
        assert_eq!(keeper.link.output.lock().silence(), Some("busy does not open. It is in use."));
        assert!(!keeper.tend() && keeper.devices.openings == 1);
        keeper.deck.set_playing(true);
        assert!(keeper.is_awaited() && keeper.tend() && keeper.devices.openings == 2 && !keeper.deck.is_playing());
    }
}
