//! The player's dialog that chooses a sound device.

use egui::{RichText, ScrollArea, Ui};

use super::status::kilohertz;
use super::theme::{self, TROUBLE};
use crate::desk::Desk;

const LIST_HEIGHT: f32 = 320.0;

pub(super) fn show(ui: &mut Ui, desk: &Desk) {
    let output = desk.output();
    ui.heading("Sound device");
    if let Some((device, sample_rate)) = &output.playing {
        ui.label(format!("Playing on {}, at {}.", device.name, kilohertz(*sample_rate)));
    }
    if let Some(trouble) = &output.trouble {
        ui.label(RichText::new(trouble).color(TROUBLE));
    }
    let mut chosen = output.chosen.clone();
    ScrollArea::vertical().max_height(LIST_HEIGHT).show(ui, |ui| {
        ui.radio_value(&mut chosen, None, "Automatic");
        for device in &output.devices {
            theme::cover(ui.ctx(), &device.name);
            ui.radio_value(&mut chosen, Some(device.id.clone()), &device.name);
        }
    });
    if chosen != output.chosen {
        desk.choose_device(chosen);
    }
}
