//! A list of distinct tuples that can be searched.

use super::Atom;
use hashbrown::{HashTable, hash_table::Entry};

#[derive(Clone, Default)]
pub struct Tuples {
    arity: usize,
    atoms: Vec<Atom>,
    positions: HashTable<u32>,
}

#[inline]
fn hash(tuple: &[Atom]) -> u64 {
    tuple.iter().fold(0x243F_6A88_85A3_08D3, |state: u64, atom| {
        let wide = u128::from(state ^ atom.0) * 0x9E37_79B9_7F4A_7C15;
        (wide >> 64) as u64 ^ wide as u64
    })
}

impl Tuples {
    pub fn new(arity: usize) -> Tuples {
        Tuples { arity, ..Tuples::default() }
    }

    /// The distinct tuples of a flat list, in order of first appearance. `arity` is at least 1.
    pub fn distinct(arity: usize, mut atoms: Vec<Atom>) -> Tuples {
        let count = atoms.len() / arity;
        let mut positions = HashTable::with_capacity(count);
        for next in 0..count {
            let kept = positions.len();
            atoms.copy_within(next * arity..(next + 1) * arity, kept * arity);
            let member = |position: usize| &atoms[position * arity..][..arity];
            let tuple = member(kept);
            let entry = positions.entry(hash(tuple), |&p| member(p as usize) == tuple, |&p| hash(member(p as usize)));
            entry.or_insert(kept as u32);
        }
        atoms.truncate(positions.len() * arity);
        atoms.shrink_to_fit();
        Tuples { arity, atoms, positions }
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    pub fn len(&self) -> usize {
        self.positions.len()
    }

    pub fn is_empty(&self) -> bool {
        self.positions.is_empty()
    }

    #[inline]
    pub fn get(&self, position: usize) -> &[Atom] {
        &self.atoms[position * self.arity..][..self.arity]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Atom]> {
        (0..self.len()).map(|position| self.get(position))
    }

    #[inline]
    pub fn position(&self, tuple: &[Atom]) -> Option<usize> {
        self.positions.find(hash(tuple), |&p| self.get(p as usize) == tuple).map(|&p| p as usize)
    }

    /// The tuple's position, and whether it is new. The first tuple sets the arity.
    pub fn insert(&mut self, tuple: &[Atom]) -> (usize, bool) {
        let next = self.len();
        self.arity = tuple.len();
        let member = |position: &u32| &self.atoms[*position as usize * tuple.len()..][..tuple.len()];
        match self.positions.entry(hash(tuple), |p| member(p) == tuple, |p| hash(member(p))) {
            Entry::Occupied(entry) => (*entry.get() as usize, false),
            Entry::Vacant(entry) => {
                entry.insert(next as u32);
                self.atoms.extend_from_slice(tuple);
                (next, true)
            }
        }
    }
}
