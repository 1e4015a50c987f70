//! The transient layer: pruned trees of wavelet coefficients (*Hybrid representations*, section 4.2).

use crate::dsp::interpolator::resample;
use crate::dsp::wavelet;
use crate::format::entropy::integers::Series;
use crate::format::entropy::range::Coder;
use crate::models::{Coded, Extent, add_at, code_length};
use crate::render::controls::Motion;

/// A branch is a transient's when its regularity modulus is this many times that of the time before it.
const STANDS_OUT: f32 = 3.0;
/// That time is this many trees long: 90 ms.
const BEFORE: usize = 16;
const LARGEST: i32 = 1 << 15;

/// A root's place in time, and its tree in the order walked: each node's cell, and which children it has.
#[derive(Clone, Default)]
struct Tree {
    root: usize,
    nodes: Vec<(i32, [bool; 2])>,
}

#[derive(Clone, Default)]
pub(super) struct Transients {
    /// In quarter octaves.
    step: u32,
    trees: Vec<Tree>,
}

/// Each tree spans 6 ms.
fn depth(extent: Extent) -> u32 {
    extent.hop().ilog2() - 3
}

/// Trees in the signal and in some silence after it, which keeps its ends apart in the periodic transform.
fn roots(extent: Extent) -> usize {
    (extent.frames >> depth(extent)) + 12
}

fn step_of(quarters: u32) -> f32 {
    (quarters as f32 / 4.0 - 20.0).exp2()
}

/// A signal's wavelet coefficients, and which of them lie on the full branches of transients.
pub(super) struct Analysis {
    roots: usize,
    coefficients: Vec<f32>,
    selected: Vec<bool>,
}

impl Analysis {
    pub(super) fn new(signal: &[f32], extent: Extent) -> Self {
        let (roots, mut coefficients) = (roots(extent), signal.to_vec());
        coefficients.resize(roots << depth(extent), 0.0);
        wavelet::forward(&mut coefficients, depth(extent));
        // Equation 28 with q = 1. Its s is below zero, or the bass that every branch shares would decide alone.
        let mut moduli = vec![0.0; coefficients.len()];
        for node in roots..moduli.len() {
            moduli[node] = moduli[node / 2] * 0.7 + coefficients[node].abs();
        }
        let leaves = &moduli[moduli.len() / 2..];
        let per_tree = 1 << (depth(extent) - 1);
        let means: Vec<f32> = leaves.chunks(per_tree).map(|tree| tree.iter().sum::<f32>() / per_tree as f32).collect();
        // The paper compares with a smoothed modulus. Its median before the tree is not raised by the attack itself.
        let usual = |tree: usize| {
            let mut before: Vec<f32> =
                (1..=BEFORE).map(|back| tree.checked_sub(back).map_or(0.0, |tree| means[tree])).collect();
            *before.select_nth_unstable_by(BEFORE / 2, f32::total_cmp).1
        };
        let (usual, mut selected): (Vec<f32>, _) = ((0..roots).map(usual).collect(), vec![false; moduli.len()]);
        for node in (roots..moduli.len()).rev() {
            selected[node] = match node.checked_sub(leaves.len()) {
                Some(leaf) => leaves[leaf] > STANDS_OUT * usual[leaf / per_tree],
                None => selected[2 * node] || selected[2 * node + 1],
            };
        }
        Self { roots, coefficients, selected }
    }

    /// Prunes the leaves that are under one step, again and again, so that every tree stays connected.
    pub(super) fn quantise(&self, coarseness: f32) -> Transients {
        let step = (4.0 * (coarseness + 20.0)).clamp(0.0, 127.0) as u32;
        let (size, mut kept) = (step_of(step), vec![false; self.selected.len()]);
        let children = |kept: &[bool], node: usize| [0, 1].map(|child| kept.get(2 * node + child) == Some(&true));
        for node in (self.roots..kept.len()).rev() {
            kept[node] =
                self.selected[node] && (self.coefficients[node].abs() >= size || children(&kept, node).contains(&true));
        }
        let tree = |root: usize| {
            let (mut nodes, mut stack) = (Vec::new(), vec![self.roots + root]);
            while let Some(node) = stack.pop() {
                nodes.push((
                    ((self.coefficients[node] / size).round() as i32).clamp(-LARGEST, LARGEST),
                    children(&kept, node),
                ));
                stack.extend((0..2).filter(|&child| children(&kept, node)[child]).map(|child| 2 * node + child));
            }
            Tree { root, nodes }
        };
        Transients { step, trees: (0..self.roots).filter(|root| kept[self.roots + root]).map(tree).collect() }
    }
}

impl Transients {
    /// Each run of trees is moved whole to its new time, and played faster or slower for its new pitch.
    pub(super) fn synthesise(&self, extent: Extent, motion: &Motion) -> Vec<f32> {
        const MARGIN: usize = 4;
        let mut signal = vec![0.0; extent.stretched(motion)];
        let depth = depth(extent);
        for run in self.trees.chunk_by(|a, b| b.root <= a.root + 2) {
            let roots = run[run.len() - 1].root - run[0].root + 1 + 2 * MARGIN;
            let mut values = vec![0.0; roots << depth];
            for tree in run {
                let mut stack = vec![roots + MARGIN + tree.root - run[0].root];
                for &(cell, children) in &tree.nodes {
                    let Some(node) = stack.pop() else { break };
                    values[node] = cell as f32 * step_of(self.step);
                    stack.extend((0..2).filter(|&child| children[child]).map(|child| 2 * node + child));
                }
            }
            wavelet::inverse(&mut values, depth);
            let start = (run[0].root << depth) as f64 * motion.stretch - (MARGIN << depth) as f64 / motion.ratio();
            add_at(&mut signal, start.round() as isize, resample(&values, motion.ratio()).into_iter());
        }
        signal
    }
}

impl Coded for Transients {
    /// The significance code: two bits for each node above the finest scale, and none for the leaves there.
    fn code(&mut self, coder: &mut impl Coder, extent: Extent) -> Option<()> {
        let mut gaps = Series::new(8.0);
        let mut cells = [Series::new(3.0); 16];
        let mut next = 0;
        code_length(coder, &mut Series::new(10.0), &mut self.trees, roots(extent))?;
        self.step = if self.trees.is_empty() { 0 } else { coder.bits(7, self.step) };
        for tree in &mut self.trees {
            tree.root =
                Some(next + gaps.count(coder, tree.root.saturating_sub(next))).filter(|&root| root < roots(extent))?;
            next = tree.root + 1;
            let mut written = std::mem::take(&mut tree.nodes).into_iter();
            let mut stack = vec![0];
            while let Some(scale) = stack.pop() {
                let (cell, children) = written.next().unwrap_or_default();
                let children = children.map(|child| scale + 1 < depth(extent) && coder.flag(child));
                tree.nodes.push((cells[scale as usize].near(coder, 0, cell).clamp(-LARGEST, LARGEST), children));
                stack.extend(children.iter().filter(|&&child| child).map(|_| scale + 1));
            }
        }
        Some(())
    }
}
