//! One video's facility location problem on a working set of caches, laid out for vector code.
//!
//! Everything here is in `f32`. It guides the multipliers, and the checker states the bound.

use crate::kernel::savings::{Savings, larger};
use crate::problem::{CacheId, Instance, Jagged, VideoId};
use multiversion::multiversion;

/// What one AVX2 register holds.
const LANES: usize = 8;
/// Steps grow to at most this many times Polyak's.
const LARGEST_FACTOR: f32 = 1.5;
/// The steps that a leaf needs grow with this power of its number of multipliers.
const STEPS_POWER: f64 = 0.3;
/// A shorter direction counts as this long, which keeps the step finite.
const LEAST_NORM: f32 = 1e-3;

/// A value for each of eight demands. Lists of them are padded with zeros.
pub(super) type Lanes = [f32; LANES];

/// Dense rows are cut into blocks of this many columns, whose sums stay in registers together.
pub(super) const BLOCK: usize = 4 * LANES;
/// A dense cell costs about this many times less than a listed pair.
const CELLS_PER_PAIR: usize = 16;
/// A step keeps this share of the last one's direction, which damps the zigzag of subgradients.
const MOMENTUM: f32 = 0.65;
/// Steps grow by the first factor while each lowers the bound, and shrink by the second after this many that do not.
const GROWTH: f32 = 1.2;
const SHRINKAGE: f32 = 0.7;
const PATIENCE: u32 = 4;

/// A row is a demand. A column is one cache of the working set, with what it saves each demand.
#[derive(Debug, Default)]
pub(super) struct Table {
    opening_costs: Vec<f32>,
    rows: usize,
    /// What each demand saves at most, which is the scale of its multiplier's steps.
    ceilings: Vec<Lanes>,
    /// The cells twice over: column by column, and row by row within each block of columns.
    by_column: Vec<Lanes>,
    by_row: Vec<[f32; BLOCK]>,
    /// In place of those, only the nonzeros of each column.
    sparse: Option<Jagged<(u32, f32)>>,
    /// Scratch space: the column of each cache, and none between calls.
    columns: Vec<Option<u32>>,
}

/// Multipliers under subgradient steps.
#[derive(Debug, Clone, Default)]
pub(super) struct Descent {
    /// The multipliers with the lowest bound so far, and that bound.
    pub multipliers: Vec<Lanes>,
    pub bound: f64,
    /// The share of Polyak's step that is taken.
    pub step_factor: f32,
}

impl Descent {
    /// How many steps this many multipliers need, if one alone needs `least`.
    pub fn steps(&self, least: f64) -> usize {
        (least * (self.multipliers.as_flattened().len() as f64).powf(STEPS_POWER)) as usize
    }
}

/// What steps need beside the table, and what they leave for the caller.
#[derive(Debug, Default)]
pub(super) struct Workspace {
    current: Vec<Lanes>,
    direction: Vec<Lanes>,
    servers: Vec<Lanes>,
    /// For each column, what it gains, and the gain above which it opens.
    gains: Vec<f32>,
    thresholds: Vec<f32>,
    /// The columns that the last step opened.
    pub open: Vec<u32>,
    /// For each column, the share of the steps that opened it, with more weight on the later ones.
    pub usage: Vec<f32>,
    /// The last step served each demand once, so its open columns are an optimal set.
    pub solved: bool,
}

impl Table {
    /// Lays the table out anew, and returns the work.
    pub fn load(
        &mut self,
        (instance, savings): (&Instance, Option<&Savings>),
        video: VideoId,
        caches: &[CacheId],
        costs: &[f32],
    ) -> u64 {
        let demands = instance.demands_of(video);
        let width = demands.len().div_ceil(LANES);
        self.opening_costs.clear();
        self.opening_costs.extend(caches.iter().map(|cache| costs[cache.index()]));
        self.ceilings = padded(demands.iter().map(|demand| instance.best_saving(demand) as f32));
        (self.rows, self.sparse) = (demands.len(), None);
        self.by_column.clear();
        self.by_row.clear();

        let links: usize = demands.iter().map(|demand| instance.links(demand.endpoint).len()).sum();
        let is_dense = self.rows * caches.len() <= CELLS_PER_PAIR * (links + 4 * caches.len());
        if is_dense {
            self.by_column.resize(width * caches.len(), [0.0; LANES]);
            self.by_row.resize(self.rows * caches.len().div_ceil(BLOCK), [0.0; BLOCK]);
        }
        let mut set = |column: usize, row: usize, saved: f32| {
            self.by_column[column * width + row / LANES][row % LANES] = saved;
            self.by_row[column / BLOCK * demands.len() + row][column % BLOCK] = saved;
        };
        if let Some(savings) = savings.filter(|_| is_dense && demands.len() * caches.len() < 2 * links) {
            for (row, demand) in demands.iter().enumerate() {
                for (column, &cache) in caches.iter().enumerate() {
                    set(column, row, demand.requests as f32 * savings.get(demand.endpoint, cache));
                }
            }
            return (100 + 2 * demands.len() * caches.len()) as u64;
        }

        self.columns.resize(instance.caches().len(), None);
        (0..).zip(caches).for_each(|(column, cache)| self.columns[cache.index()] = Some(column));
        let columns = &self.columns;
        let pairs = (0u32..).zip(demands).flat_map(|(row, demand)| {
            instance.links(demand.endpoint).iter().filter_map(move |link| {
                Some((columns[link.cache.index()]? as usize, (row, demand.requests as f32 * link.saving as f32)))
            })
        });
        match is_dense {
            true => pairs.for_each(|(column, (row, saved))| set(column, row as usize, saved)),
            false => self.sparse = Some(Jagged::group(caches.len(), pairs)),
        }
        caches.iter().for_each(|cache| self.columns[cache.index()] = None);
        (100 + 4 * links + 2 * self.by_column.len()) as u64
    }

    /// Takes up to `steps` subgradient steps towards a bound of `target`, under a decision or none
    /// for each column. Stops at `cutoff`. Returns the work.
    pub fn descend(
        &self,
        descent: &mut Descent,
        decisions: &[Option<bool>],
        (target, cutoff): (f64, f64),
        steps: usize,
        workspace: &mut Workspace,
    ) -> u64 {
        let taken = descend(self, descent, decisions, (target, cutoff), steps, workspace);
        let cells = self
            .sparse
            .as_ref()
            .map_or(self.by_row.len() + 2 * workspace.open.len() * self.ceilings.len() / 3, |columns| {
                columns.items().len()
            });
        (100 + taken * (60 + 3 * cells / 2 + self.opening_costs.len() + 3 * self.ceilings.len())) as u64
    }
}

pub(super) fn padded(values: impl ExactSizeIterator<Item = f32>) -> Vec<Lanes> {
    let mut lanes = vec![[0.0; LANES]; values.len().div_ceil(LANES)];
    lanes.as_flattened_mut().iter_mut().zip(values).for_each(|(lane, value)| *lane = value);
    lanes
}

#[inline(always)]
fn each(value: impl Fn(usize) -> f32) -> Lanes {
    std::array::from_fn(value)
}

/// Adds the lanes in a fixed order, so that the sum is the same on every processor.
#[inline(always)]
fn total(lanes: Lanes) -> f32 {
    // Without this barrier, the compiler splits the loop that filled the lanes into pairs of them.
    let lanes = std::hint::black_box(lanes);
    let four: [f32; 4] = std::array::from_fn(|lane| lanes[lane] + lanes[lane + 4]);
    (four[0] + four[2]) + (four[1] + four[3])
}

/// The bound at the current multipliers. It opens the columns that are decided in or net something,
/// and counts for each demand the open ones that save it more than its multiplier.
#[inline(always)]
fn evaluate(table: &Table, workspace: &mut Workspace) -> f64 {
    let Workspace { current, servers, gains, thresholds, open, .. } = workspace;
    let (width, multipliers) = (current.len(), &current.as_flattened()[..table.rows]);
    match &table.sparse {
        Some(columns) => {
            for (gain, column) in gains.iter_mut().zip(columns.rows()) {
                *gain = column.iter().map(|&(row, saved)| larger(saved - multipliers[row as usize], 0.0)).sum();
            }
        }
        None => {
            for (gains, block) in gains.as_chunks_mut::<BLOCK>().0.iter_mut().zip(table.by_row.chunks_exact(table.rows))
            {
                let mut sum = [0.0; BLOCK];
                for (row, &multiplier) in block.iter().zip(multipliers) {
                    for lane in 0..BLOCK {
                        sum[lane] += larger(row[lane] - multiplier, 0.0);
                    }
                }
                *gains = sum;
            }
        }
    }

    let mut bound =
        f64::from(total(current.iter().fold([0.0; LANES], |sum, next| each(|lane| sum[lane] + next[lane]))));
    open.clear();
    for (block, (gains, thresholds)) in
        gains.as_chunks::<BLOCK>().0.iter().zip(thresholds.as_chunks::<BLOCK>().0).enumerate()
    {
        let mut mask = (0..BLOCK).fold(0u32, |mask, lane| mask | u32::from(gains[lane] > thresholds[lane]) << lane);
        while mask != 0 {
            let lane = mask.trailing_zeros() as usize;
            bound += f64::from(gains[lane]) - f64::from(table.opening_costs[block * BLOCK + lane]);
            open.push((block * BLOCK + lane) as u32);
            mask &= mask - 1;
        }
    }

    servers.fill([0.0; LANES]);
    for column in open.iter().map(|&column| column as usize) {
        if let Some(columns) = &table.sparse {
            let (multipliers, servers) = (current.as_flattened(), servers.as_flattened_mut());
            for &(row, saved) in &columns[column] {
                servers[row as usize] += if saved > multipliers[row as usize] { 1.0 } else { 0.0 };
            }
        } else {
            let rows = table.by_column[column * width..][..width].iter().zip(current.iter()).zip(servers.iter_mut());
            for ((&saved, &multipliers), servers) in rows {
                *servers = each(|lane| servers[lane] + if saved[lane] > multipliers[lane] { 1.0 } else { 0.0 });
            }
        }
    }
    bound
}

/// Returns the number of steps taken.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2"))]
fn descend(
    table: &Table,
    descent: &mut Descent,
    decisions: &[Option<bool>],
    aim: (f64, f64),
    steps: usize,
    workspace: &mut Workspace,
) -> usize {
    let (target, cutoff) = aim;
    workspace.current.clone_from(&descent.multipliers);
    for lanes in [&mut workspace.direction, &mut workspace.servers] {
        lanes.clear();
        lanes.resize(table.ceilings.len(), [0.0; LANES]);
    }
    let threshold = |(&cost, decision): (&f32, &Option<bool>)| {
        decision.map_or(cost, |holds| if holds { f32::MIN } else { f32::MAX })
    };
    workspace.thresholds.clear();
    workspace.thresholds.extend(table.opening_costs.iter().zip(decisions).map(threshold));
    workspace.thresholds.resize(table.opening_costs.len().next_multiple_of(BLOCK), f32::MAX);
    workspace.gains.resize(workspace.thresholds.len(), 0.0);
    workspace.usage.clear();
    workspace.usage.resize(table.opening_costs.len(), 0.0);
    (descent.bound, workspace.solved) = (f64::INFINITY, false);

    let (mut taken, mut stalled) = (0, 0);
    while taken < steps {
        let bound = evaluate(table, workspace);
        (taken, stalled) = (taken + 1, stalled + 1);
        workspace.open.iter().for_each(|&column| workspace.usage[column as usize] += taken as f32);
        if bound < descent.bound {
            descent.multipliers.copy_from_slice(&workspace.current);
            if stalled == 1 && taken > 1 {
                descent.step_factor = (descent.step_factor * GROWTH).min(LARGEST_FACTOR);
            }
            (descent.bound, stalled) = (bound, 0);
        } else if stalled == PATIENCE {
            (descent.step_factor, stalled) = (descent.step_factor * SHRINKAGE, 0);
        }
        if bound <= cutoff {
            break;
        }

        let (mut norm, mut slope_norm) = ([0.0; LANES], [0.0; LANES]);
        let moving = workspace.direction.iter_mut().zip(&workspace.servers).zip(&workspace.current);
        for (((direction, servers), multipliers), ceilings) in moving.zip(&table.ceilings) {
            // A multiplier at zero cannot fall.
            let floor = each(|lane| if multipliers[lane] > 0.0 { f32::MIN } else { 0.0 });
            let slope = each(|lane| larger(servers[lane] - 1.0, floor[lane]));
            let turned = each(|lane| larger(MOMENTUM * direction[lane] + slope[lane], floor[lane]));
            norm = each(|lane| norm[lane] + ceilings[lane] * turned[lane] * turned[lane]);
            slope_norm = each(|lane| slope_norm[lane] + slope[lane] * slope[lane]);
            *direction = turned;
        }
        workspace.solved = total(slope_norm) == 0.0;
        if workspace.solved {
            break;
        }
        let length = descent.step_factor * (bound - target) as f32 / larger(total(norm), LEAST_NORM);
        for ((multipliers, direction), ceilings) in
            workspace.current.iter_mut().zip(&workspace.direction).zip(&table.ceilings)
        {
            *multipliers = each(|lane| larger(multipliers[lane] + length * ceilings[lane] * direction[lane], 0.0));
        }
    }
    let weights = (taken * (taken + 1) / 2) as f32;
    workspace.usage.iter_mut().for_each(|usage| *usage /= weights);
    taken
}
