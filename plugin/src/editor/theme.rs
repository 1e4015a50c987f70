//! Colours, type and spacing.

use egui::{Color32, Context, CornerRadius, FontData, FontFamily, FontId, Stroke, TextStyle, vec2};

pub(super) const BACKGROUND: Color32 = Color32::from_rgb(15, 17, 21);
pub(super) const WELL: Color32 = Color32::from_rgb(9, 10, 13);
pub(super) const PANEL: Color32 = Color32::from_rgb(25, 28, 34);
pub(super) const RAISED: Color32 = Color32::from_rgb(41, 45, 54);
pub(super) const HOVER: Color32 = Color32::from_rgb(56, 62, 74);
pub(super) const TEXT: Color32 = Color32::from_rgb(233, 236, 241);
pub(super) const MUTED: Color32 = Color32::from_rgb(152, 160, 174);
pub(super) const FAINT: Color32 = Color32::from_rgb(98, 105, 118);
/// Blue for good and orange for trouble, which stay apart under every common kind of colour blindness.
pub(super) const ACCENT: Color32 = Color32::from_rgb(110, 190, 245);
pub(super) const TROUBLE: Color32 = Color32::from_rgb(245, 165, 70);

pub(super) const GAP: f32 = 8.0;
pub(super) const RADIUS: u8 = 6;
pub(super) const CONTROL_HEIGHT: f32 = 26.0;

pub(super) fn font(size: f32) -> FontId {
    FontId::proportional(size)
}

/// A colour from a file, lightened if it would vanish on the dark background.
pub(super) fn source_colour([red, green, blue]: [u8; 3]) -> Color32 {
    let colour = Color32::from_rgb(red, green, blue);
    colour.lerp_to_gamma(Color32::WHITE, (0.42 - colour.intensity()).max(0.0))
}

pub(super) fn apply(context: &Context) {
    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        for (kind, size) in
            [(TextStyle::Body, 14.0), (TextStyle::Button, 14.0), (TextStyle::Heading, 20.0), (TextStyle::Small, 11.5)]
        {
            style.text_styles.insert(kind, font(size));
        }
        style.spacing.item_spacing = vec2(GAP, GAP);
        style.spacing.button_padding = vec2(12.0, 4.0);
        style.spacing.interact_size.y = CONTROL_HEIGHT;
        style.interaction.selectable_labels = false;
        style.interaction.tooltip_delay = 0.45;
        let visuals = &mut style.visuals;
        visuals.panel_fill = BACKGROUND;
        visuals.window_fill = PANEL;
        visuals.extreme_bg_color = WELL;
        visuals.window_stroke = Stroke::new(1.0, HOVER);
        visuals.weak_text_color = Some(MUTED);
        visuals.selection.bg_fill = Color32::from_rgb(38, 92, 132);
        visuals.selection.stroke = Stroke::new(1.0, TEXT);
        visuals.widgets.noninteractive.fg_stroke.color = TEXT;
        let widgets = &mut visuals.widgets;
        for (widget, fill) in [
            (&mut widgets.inactive, RAISED),
            (&mut widgets.hovered, HOVER),
            (&mut widgets.active, HOVER),
            (&mut widgets.open, HOVER),
        ] {
            widget.bg_fill = fill;
            widget.weak_bg_fill = fill;
            widget.fg_stroke.color = TEXT;
            widget.corner_radius = CornerRadius::same(RADIUS - 1);
            widget.expansion = 0.0;
        }
        widgets.hovered.bg_stroke = Stroke::NONE;
    });
}

/// The built-in fonts have Latin, Greek and Cyrillic. For other scripts these are borrowed from the system.
const SYSTEM_FONTS: [&str; 12] = [
    "/usr/share/fonts/opentype/noto/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/noto-cjk/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/google-noto-sans-cjk-fonts/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/truetype/droid/DroidSansFallbackFull.ttf",
    "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf",
    "/usr/share/fonts/TTF/DejaVuSans.ttf",
    "/usr/share/fonts/truetype/freefont/FreeSans.ttf",
    "/System/Library/Fonts/Supplemental/Arial Unicode.ttf",
    "C:\\Windows\\Fonts\\segoeui.ttf",
    "C:\\Windows\\Fonts\\msyh.ttc",
    "C:\\Windows\\Fonts\\malgun.ttf",
    "C:\\Windows\\Fonts\\Nirmala.ttf",
];

/// Loads the system's fonts, which are large, the first time that some text needs them.
pub(super) fn cover(context: &Context, text: &str) {
    let loaded = egui::Id::unique("system fonts");
    if text.chars().all(|c| c < '\u{500}')
        || context.data_mut(|data| std::mem::replace(data.get_temp_mut_or(loaded, false), true))
    {
        return;
    }
    let mut fonts = egui::FontDefinitions::default();
    for (path, bytes) in SYSTEM_FONTS.iter().filter_map(|&path| Some((path, std::fs::read(path).ok()?))) {
        fonts.font_data.insert(path.to_owned(), FontData::from_owned(bytes).into());
        fonts.families.entry(FontFamily::Proportional).or_default().push(path.to_owned());
    }
    context.set_fonts(fonts);
    context.request_repaint();
}
