//! The engine's other half, which may block and allocate.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use inlay_core::{History, Lane};

use super::feed::Feed;
use super::link::{CHANNELS, Cue, Link};
use super::search::Searcher;
use crate::error::Result;
use crate::file::lanes::LaneReader;
use crate::file::loaded::Loaded;
use crate::state::{Deck, Mode, Slot};

/// Reads the file ahead of an [`Engine`](crate::Engine), searches it for Match, and brings memory for slowed sources.
///
/// The engine never wakes it. Call [`work`](Self::work) until that has nothing to do, and again a few milliseconds later.
pub struct Worker {
    deck: Arc<Deck>,
    link: Arc<Link>,
    file: Option<OpenFile>,
}

struct OpenFile {
    loaded: Arc<Loaded>,
    reader: LaneReader,
    /// By channel: the cue's number and its lanes.
    cues: [(u32, Vec<Feed>); CHANNELS],
    searcher: Option<Searcher>,
}

impl Worker {
    pub(crate) fn new(deck: Arc<Deck>, link: Arc<Link>) -> Self {
        Self { deck, link, file: None }
    }

    /// Does a few milliseconds of work. Returns whether there was any.
    pub fn work(&mut self) -> bool {
        let deck = Arc::clone(&self.deck);
        let read = deck.guarded(|| self.serve_file());
        if read.is_none() {
            self.file = None;
        }
        self.serve_history() | read.unwrap_or(true)
    }

    fn serve_history(&self) -> bool {
        drop(self.link.spent_history.pop());
        self.link.wants_history.load(SeqCst)
            && self.link.fresh_history.is_empty()
            && self.link.fresh_history.push(History::new(self.link.sample_rate)).is_ok()
    }

    fn serve_file(&mut self) -> Result<bool> {
        // The orders are taken before the slot is looked at, so that none is served from an earlier file.
        let link = &*self.link;
        let orders = link.channels.each_ref().map(|channel| channel.order.pop());
        let has_question = !link.questions.is_empty();
        let Slot::Ready(loaded) = self.deck.slot() else {
            self.file = None;
            return Ok(false);
        };
        let file = match &mut self.file {
            Some(file) if Arc::ptr_eq(&file.loaded, &loaded) => file,
            other => other.insert(OpenFile::new(loaded)?),
        };
        for (channel, order) in orders.into_iter().enumerate() {
            order.inspect(|(number, cue)| file.take_up(channel, *number, cue, link));
        }
        let fed = file.top_up(link)?;
        let matches = self.deck.mode() == Mode::Match && !file.loaded.labels.is_empty();
        Ok(fed | (matches && file.search(has_question, link)?))
    }
}

impl OpenFile {
    fn new(loaded: Arc<Loaded>) -> Result<Self> {
        Ok(Self { reader: LaneReader::open(&loaded.recording)?, loaded, cues: Default::default(), searcher: None })
    }

    fn take_up(&mut self, channel: usize, number: u32, cue: &Cue, link: &Link) {
        link.queues(channel).iter().for_each(|queue| while queue.pop().is_some() {});
        let file_rate = self.loaded.format.sample_rate;
        let feed =
            |lane: Lane| Some(Feed::new(lane, cue.firsts[lane.index()]?, cue.looped, file_rate, link.sample_rate));
        self.cues[channel] = (number, Lane::all().filter_map(feed).collect());
        link.channels[channel].served.store(number, SeqCst);
    }

    /// Gives a parcel to every queue that has room. Returns whether any had.
    fn top_up(&mut self, link: &Link) -> Result<bool> {
        let mut busy = false;
        for (channel, (number, feeds)) in self.cues.iter_mut().enumerate() {
            if link.channels[channel].wanted.load(SeqCst) != *number {
                feeds.clear();
            }
            for feed in feeds {
                let queue = &link.queues(channel)[feed.lane.index()];
                // Only the worker adds parcels, so the room will still be there.
                busy |= !queue.is_full() && queue.push(feed.parcel(&mut self.reader)?).is_ok();
            }
        }
        Ok(busy)
    }

    /// Completes the index, and then answers. Returns whether it did either.
    fn search(&mut self, has_question: bool, link: &Link) -> Result<bool> {
        let searcher = match &mut self.searcher {
            Some(searcher) => searcher,
            none => none.insert(Searcher::new(&self.loaded.recording, link.sample_rate)?),
        };
        if searcher.index_more()? {
            return Ok(true);
        }
        let Some(mut query) = has_question.then(|| link.questions.pop()).flatten() else { return Ok(false) };
        // The query goes back whatever happens, because the engine cannot make another.
        let found = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| searcher.find(&query)));
        query.answer = if let Ok(Ok(offset)) = found { offset } else { None };
        link.answers.force_push(query);
        found.unwrap_or(Ok(None)).map(|_| true)
    }
}
