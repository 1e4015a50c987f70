//! A field for a path, with a button that browses for one.
//!
//! The system's own dialog is tried first. A bare Linux desktop has none, and then folders are listed in place.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::{Duration, Instant};

use egui::{Button, ScrollArea, TextEdit, Ui};
use inlay_offline::AUDIO_EXTENSIONS;

use super::{detach, theme, typing};

/// Nobody closes a dialog this quickly, so an empty answer within it means that none was shown.
const NO_DIALOG: Duration = Duration::from_millis(700);
const BUTTON_WIDTH: f32 = 84.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    Audio,
    /// A folder, or a zip of one.
    Folder,
    /// A name that need not exist.
    NewName,
}

pub(super) struct Chooser {
    wanted: Wanted,
    text: String,
    wants_focus: bool,
    dialog: Option<Receiver<(Option<PathBuf>, Duration)>>,
    /// The folder being shown in place, and what is in it: folders first.
    listing: Option<(PathBuf, Vec<(bool, PathBuf)>)>,
}

impl Chooser {
    pub(super) fn new(wanted: Wanted) -> Self {
        Self { wanted, text: String::new(), wants_focus: false, dialog: None, listing: None }
    }

    /// As typed, without the quotes that file managers put round a copied path, and with `~` for the home folder.
    pub(super) fn path(&self) -> Option<PathBuf> {
        let text = self.text.trim().trim_matches(['"', '\'']);
        let in_home = text.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
        (!text.is_empty()).then(|| in_home.unwrap_or_else(|| text.into()))
    }

    pub(super) fn set(&mut self, path: &Path) {
        self.text = path.to_string_lossy().into_owned();
        self.listing = None;
    }

    /// Has the field take the keyboard, with its text selected, when it is next shown.
    pub(super) fn focus(&mut self) {
        self.wants_focus = true;
    }

    fn start_folder(&self) -> PathBuf {
        let nearest = self.path().and_then(|path| {
            Some(std::path::absolute(path).ok()?.ancestors().find(|folder| folder.is_dir())?.to_owned())
        });
        // Only someone in a terminal has chosen a working folder.
        let working = std::env::current_dir().ok().filter(|_| std::io::stdin().is_terminal());
        nearest.or(working).or_else(std::env::home_dir).unwrap_or_default()
    }

    /// Of the files that may be chosen, or that help to find the place.
    fn extensions(&self) -> &'static [&'static str] {
        if self.wanted == Wanted::Folder { &["zip"] } else { AUDIO_EXTENSIONS }
    }

    fn browse(&mut self) {
        self.browse_for(self.wanted);
    }

    /// No system's dialog picks either a file or a folder, so a zip is browsed for as audio is.
    fn browse_for(&mut self, wanted: Wanted) {
        let kinds: Vec<String> =
            self.extensions().iter().flat_map(|kind| [kind.to_string(), kind.to_uppercase()]).collect();
        let mut dialog = rfd::FileDialog::new().set_directory(self.start_folder());
        if let Some(name) = self.path().as_deref().and_then(Path::file_name).filter(|_| wanted == Wanted::NewName) {
            dialog = dialog.set_file_name(name.to_string_lossy());
        }
        self.dialog.get_or_insert_with(|| {
            detach::spawn(move || {
                let start = Instant::now();
                let chosen = match wanted {
                    Wanted::Audio => dialog.add_filter("Audio", &kinds).pick_file(),
                    Wanted::Folder => dialog.pick_folder(),
                    Wanted::NewName => dialog.save_file(),
                };
                (chosen, start.elapsed())
            })
        });
    }

    fn list(&mut self, folder: PathBuf) {
        let is_listed = |path: &Path| {
            let mut kinds = AUDIO_EXTENSIONS.iter().chain(self.extensions());
            path.extension().is_some_and(|extension| kinds.any(|kind| extension.eq_ignore_ascii_case(kind)))
        };
        let visible = std::fs::read_dir(&folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
        let mut entries: Vec<_> = visible
            .map(|entry| (!entry.path().is_dir(), entry.path()))
            .filter(|(file, path)| !file || is_listed(path))
            .collect();
        entries.sort_by_cached_key(|(file, path)| (*file, path.to_string_lossy().to_lowercase()));
        match self.wanted {
            Wanted::Audio => {}
            Wanted::Folder => self.set(&folder),
            Wanted::NewName => {
                self.set(&folder.join(self.path().as_deref().and_then(Path::file_name).unwrap_or_default()))
            }
        }
        self.listing = Some((folder, entries));
    }

    /// Returns whether a path has just been chosen by browsing. Enter is left to the dialog's own button.
    pub(super) fn show(&mut self, ui: &mut Ui, name: &str, hint: &str) -> bool {
        let mut chosen = false;
        match self.dialog.as_ref().map(Receiver::try_recv) {
            None => {}
            Some(Err(TryRecvError::Empty)) => ui.ctx().request_repaint_after(Duration::from_millis(100)),
            Some(answer) => {
                self.dialog = None;
                match answer {
                    Ok((Some(path), _)) => {
                        self.set(&path);
                        chosen = true;
                    }
                    Ok((None, took)) if took > NO_DIALOG => {}
                    _ => self.list(self.start_folder()),
                }
            }
        }
        theme::cover(ui.ctx(), &self.text);
        let title = ui.weak(name);
        ui.horizontal(|ui| {
            let offers_zip = self.wanted == Wanted::Folder && self.listing.is_none();
            let buttons = if offers_zip { 2.0 } else { 1.0 };
            let field = TextEdit::singleline(&mut self.text)
                .hint_text(hint)
                .desired_width(ui.available_width() - buttons * (BUTTON_WIDTH + 8.0))
                .margin(egui::vec2(8.0, 5.0));
            let field = ui.add(field).labelled_by(title.id);
            // A dialog's first frame only measures it.
            if !ui.is_sizing_pass() && std::mem::take(&mut self.wants_focus) {
                typing::select_all(ui, field.id, &self.text);
            }
            if ui
                .add_enabled(
                    self.dialog.is_none(),
                    Button::new(if self.listing.is_some() { "Done" } else { "Browse…" })
                        .min_size(egui::vec2(BUTTON_WIDTH, 0.0)),
                )
                .clicked()
                && self.listing.take().is_none()
            {
                self.browse();
            }
            let zip = Button::new("Zip…").min_size(egui::vec2(BUTTON_WIDTH, 0.0));
            if offers_zip && ui.add_enabled(self.dialog.is_none(), zip).clicked() {
                self.browse_for(Wanted::Audio);
            }
        });
        match self.show_listing(ui, name) {
            Some(folder) if folder.is_dir() => self.list(folder),
            Some(file) if self.wanted != Wanted::Folder || is_zip(&file) => {
                self.set(&file);
                chosen = true;
            }
            _ => {}
        }
        chosen
    }

    /// Returns what was clicked.
    fn show_listing(&self, ui: &mut Ui, name: &str) -> Option<PathBuf> {
        let (folder, entries) = self.listing.as_ref()?;
        let up = folder.parent().map(|parent| ("‹  Up one folder".to_owned(), parent));
        let caption = |(file, path): &'_ (bool, PathBuf)| {
            format!("{}{}", path.file_name().unwrap_or_default().display(), if *file { "" } else { "/" })
        };
        let rows = up.into_iter().chain(entries.iter().map(|entry| (caption(entry), entry.1.as_path())));
        ui.add(egui::Label::new(egui::RichText::new(folder.to_string_lossy()).small().weak()).truncate());
        pick(ui, (name, folder), 170.0, rows)
    }
}

pub(super) fn is_zip(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"))
}

/// A scrolling list of captions. Returns the path of the one that was clicked.
pub(super) fn pick<'a>(
    ui: &mut Ui,
    id: impl egui::AsIdSalt,
    height: f32,
    rows: impl Iterator<Item = (String, &'a Path)>,
) -> Option<PathBuf> {
    let list = |ui: &mut Ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        let row = |ui: &mut Ui, (caption, path): (String, &Path)| {
            ui.add(Button::new(caption).frame_when_inactive(false).truncate()).clicked().then(|| path.to_owned())
        };
        ui.with_layout(egui::Layout::top_down_justified(egui::Align::Min), |ui| {
            rows.fold(None, |clicked, item| row(ui, item).or(clicked))
        })
        .inner
    };
    let well = egui::Frame::new().fill(theme::WELL).corner_radius(theme::RADIUS).inner_margin(4.0);
    well.show(ui, |ui| {
        ScrollArea::vertical().id_salt(id).max_height(height).min_scrolled_height(height).show(ui, list).inner
    })
    .inner
}
