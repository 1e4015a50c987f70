//! What a key, a button or a controller can ask for.

use serde::{Deserialize, Serialize};

/// The names are stored with what a controller has learnt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Action {
    PlayOrPause,
    Back,
    Forward,
    BarBack,
    BarForward,
    ToStart,
    StartLoopHere,
    EndLoopHere,
    SwitchLoop,
    HalveLoop,
    DoubleLoop,
    LoopEarlier,
    LoopLater,
    NextNamedLoop,
    Snap,
    Trainer,
    Click,
    CountIn,
    Slower,
    Faster,
    KeyDown,
    KeyUp,
    /// Of a strip, counted from 0.
    Solo(usize),
    Mute(usize),
    Original,
    Resync,
    ZoomIn,
    ZoomOut,
    Undo,
    Redo,
}
