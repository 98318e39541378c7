//! Checks declarations and adds them to the model.

use super::Checker;
use super::sets::{MAX_DIMENSION, agree};
use crate::diagnostic::{Diagnostic, Result, count};
use crate::model::expr::{Expr, Indexing};
use crate::model::{Constraint, Entity, EntityId, Model, Param, Restriction, Role, SetRole, Side, Var};
use crate::source::Span;
use crate::syntax::ast::{self, Attribute, AttributeKind, Declaration, DeclarationKind, ExprKind, Name, Relation};
use crate::values::Order;
use std::sync::Arc;

/// Adds a top-level declaration, and for a block its members.
pub fn declare(model: &mut Model, declaration: &Declaration) -> Result<EntityId> {
    let id = declare_in(model, declaration, None)?;
    if let DeclarationKind::Block(block) = &declaration.kind {
        for member in &block.members {
            declare_in(model, member, Some((id, declaration)))?;
        }
        super::block::check_whole(model, id)?;
    }
    Ok(id)
}

fn declare_in(model: &mut Model, written: &Declaration, block: Option<(EntityId, &Declaration)>) -> Result<EntityId> {
    let name = &written.name;
    let awaited = ensure_new(model, name)?;
    // A set, parameter or defined variable may name itself, so it is added before its attributes are checked.
    let outline = outline(model, written)?;
    let early = outline.map(|(indexing, role)| model.add(Entity::new(name.text.clone(), name.span, indexing, role)));

    let mut checker = Checker::new(model);
    let outer = checker.optional_indexing(block.and_then(|(_, block)| block.indexing.as_ref()))?;
    let indexing = outer.then(checker.optional_indexing(written.indexing.as_ref())?);
    let role = checker.role(written, block.is_some())?;
    let mut entity = Entity::new(name.text.clone(), name.span, indexing, role);
    entity.block = block.map(|(id, _)| id);
    if early.is_some_and(|id| checker.uses.contains(&id)) && entity.arity() == 0 {
        return Err(Diagnostic::error(format!("`{}` is defined in terms of itself", name.text)).at(written.span));
    }
    if let Some((subscripts, used)) = awaited {
        check_awaited(&entity, subscripts, used)?;
    }
    let found = checker.finish();
    Ok(found.add_to(model, entity))
}

/// Adds a `check` statement.
pub fn declare_check(model: &mut Model, indexing: Option<&ast::Indexing>, holds: &ast::Expr) -> Result<()> {
    let mut checker = Checker::new(model);
    let indexing = checker.optional_indexing(indexing)?;
    let role = Role::Check(checker.constant(holds, "a `check`")?);
    let found = checker.finish();
    found.add_to(model, Entity::new(String::new(), holds.span, indexing, role));
    Ok(())
}

/// Adds a `def`. Its body is checked where it is used.
pub fn define(model: &mut Model, def: &ast::Def) -> Result<()> {
    let name = &def.name;
    if let Some(earlier) = model.defs.get(&name.text) {
        return Err(declared_twice(name, earlier.0.name.span));
    }
    if super::call::is_built_in(&name.text) {
        return Err(Diagnostic::error(format!("`{}` is a built-in function", name.text)).at(name.span));
    }
    for (place, parameter) in def.parameters.iter().enumerate() {
        if let Some(earlier) = def.parameters[..place].iter().find(|earlier| earlier.text == parameter.text) {
            return Err(declared_twice(parameter, earlier.span));
        }
    }
    let mut pending = vec![&def.body];
    while let Some(expr) = pending.pop() {
        if matches!(&expr.kind, ExprKind::Call(called, _) if called.text == name.text) {
            return Err(Diagnostic::error(format!("`{}` calls itself", name.text))
                .at(expr.span)
                .help("a `def` is expanded where it is used, so it cannot be recursive; an indexed parameter can"));
        }
        pending.extend(expr.children());
    }
    model.defs.insert(name.text.clone(), Arc::new((def.clone(), model.entity_count(), model.defs.len())));
    Ok(())
}

/// What checking a declaration found out, apart from the declaration itself.
struct Findings {
    frame_size: usize,
    uses: Vec<EntityId>,
    awaited: Vec<Entity>,
}

impl Findings {
    fn add_to(self, model: &mut Model, mut entity: Entity) -> EntityId {
        for awaited in self.awaited {
            model.add(awaited);
        }
        entity.frame_size = self.frame_size;
        let id = model.add(entity);
        model.record_uses(id, self.uses);
        id
    }
}

fn declared_twice(name: &Name, earlier: Span) -> Box<Diagnostic> {
    Diagnostic::error(format!("`{}` is declared twice", name.text)).at(name.span).label(earlier, "first declared here")
}

/// Fails if the name is taken. If an earlier `.dual` awaits it, returns that one's subscripts and place.
fn ensure_new(model: &Model, name: &Name) -> Result<Option<(usize, Span)>> {
    match model.lookup(&name.text).map(|id| &model[id]) {
        Some(Entity { role: Role::Awaited { subscripts }, span, .. }) => Ok(Some((*subscripts, *span))),
        Some(earlier) => Err(declared_twice(name, earlier.span)),
        None => Ok(None),
    }
}

fn check_awaited(entity: &Entity, subscripts: usize, used: Span) -> Result<()> {
    let title = if !entity.has_multiplier() {
        format!("`{}.dual` is used before its declaration, but is no multiplier of a block", entity.name)
    } else if entity.arity() != subscripts {
        format!("`{}` takes {}, not {subscripts}", entity.name, count(entity.arity(), "subscript"))
    } else {
        return Ok(());
    };
    Err(Diagnostic::error(title).at(used).label(entity.span, "declared here"))
}

/// As much of a set, parameter or variable as a mention in its own declaration needs.
fn outline(model: &Model, written: &Declaration) -> Result<Option<(Indexing, Role)>> {
    let mut checker = Checker::new(model);
    let role = match &written.kind {
        DeclarationKind::Param(_) => Role::Param(Param::default()),
        DeclarationKind::Var(_) => Role::Var(Var::default()),
        DeclarationKind::Set(_) => Role::Set(SetRole::default()),
        _ => return Ok(None),
    };
    let indexing = checker.optional_indexing(written.indexing.as_ref())?;
    let DeclarationKind::Set(attributes) = &written.kind else { return Ok(Some((indexing, role))) };
    let describes = |attribute: &&Attribute| {
        !matches!(attribute.kind, AttributeKind::Assign(_) | AttributeKind::Define(_) | AttributeKind::Default(_))
    };
    let described: Vec<_> = attributes.iter().filter(describes).cloned().collect();
    Ok(Some((indexing, Role::Set(checker.set_role(&described)?))))
}

fn misplaced(attribute: &Attribute, noun: &str) -> Box<Diagnostic> {
    Diagnostic::error(format!("this attribute does not apply to {noun}")).at(attribute.span)
}

fn set_once<T>(slot: &mut Option<T>, value: T, attribute: &Attribute) -> Result<()> {
    match slot.replace(value) {
        Some(_) => Err(Diagnostic::error("a declaration takes only one of `:=`, `=` and `default`").at(attribute.span)),
        None => Ok(()),
    }
}

impl Checker<'_> {
    fn finish(self) -> Findings {
        Findings { frame_size: self.frame_size(), uses: self.uses, awaited: self.awaited }
    }

    fn role(&mut self, written: &Declaration, in_block: bool) -> Result<Role> {
        let fits = match &written.kind {
            DeclarationKind::Objective(..) => true,
            DeclarationKind::Constraint(constraint) => !in_block || !constraint.shared,
            DeclarationKind::Variational { .. } | DeclarationKind::Routes { .. } => in_block,
            _ => !in_block,
        };
        if !fits {
            let place = if in_block { "at the top level, outside any block" } else { "inside a block" };
            return Err(
                Diagnostic::error(format!("`{}` must be declared {place}", written.name.text)).at(written.name.span)
            );
        }
        Ok(match &written.kind {
            DeclarationKind::Set(attributes) => Role::Set(self.set_role(attributes)?),
            DeclarationKind::Param(attributes) => Role::Param(self.param(attributes)?),
            DeclarationKind::Var(attributes) => self.var(attributes)?,
            DeclarationKind::Objective(sense, expr) => Role::Objective(*sense, self.scalar(expr)?),
            DeclarationKind::Constraint(constraint) => Role::Constraint(self.constraint(constraint, in_block)?),
            DeclarationKind::Problem(items) => Role::Problem(
                items.iter().map(|item| self.scoped(|checker| checker.selection(item))).collect::<Result<_>>()?,
            ),
            DeclarationKind::Block(block) => Role::Block(self.block(&written.name, block)?),
            DeclarationKind::Variational { variable, operator } => self.variational(variable, operator)?,
            DeclarationKind::Routes { flow, demand, through } => {
                self.routes(written, flow, demand, through.as_ref())?
            }
        })
    }

    fn set_role(&mut self, attributes: &[Attribute]) -> Result<SetRole> {
        let (mut set, mut dimension) = (SetRole::default(), None);
        for attribute in attributes {
            match &attribute.kind {
                AttributeKind::Dimen(given @ 1..=MAX_DIMENSION) => dimension = Some((*given, attribute.span)),
                AttributeKind::Dimen(_) => {
                    return Err(Diagnostic::error(format!("`dimen` must be 1 to {MAX_DIMENSION}")).at(attribute.span));
                }
                AttributeKind::Within(whole) | AttributeKind::In(whole) => set.within.push(self.set(whole)?),
                AttributeKind::Assign(value) | AttributeKind::Define(value) | AttributeKind::Default(value) => {
                    set_once(&mut set.value, self.set(value)?, attribute)?;
                    set.is_computed = !matches!(attribute.kind, AttributeKind::Default(_));
                }
                AttributeKind::Ordered { circular, by, reversed } => {
                    set.order = if *circular { Order::Circular } else { Order::Ordered };
                    set.ordered_by = by.as_ref().map(|by| self.set(by)).transpose()?;
                    set.reversed = *reversed;
                    dimension = Some((1, attribute.span));
                }
                _ => return Err(misplaced(attribute, "a set")),
            }
        }
        let related = set.within.iter().chain(&set.value).chain(&set.ordered_by);
        let implied = related.clone().find(|other| other.arity > 0).map(|other| (other.arity, other.span));
        let (dimension, span) = dimension.or(implied).unwrap_or((1, Span::default()));
        related.into_iter().try_for_each(|other| agree(dimension, span, other))?;
        set.dimension = dimension;
        if set.order == Order::Unordered && set.value.as_ref().is_some_and(|value| value.order != Order::Unordered) {
            set.order = if set.is_computed && dimension == 1 { Order::Ordered } else { Order::Unordered };
        }
        Ok(set)
    }

    fn param(&mut self, attributes: &[Attribute]) -> Result<Param> {
        let mut param = Param::default();
        for attribute in attributes {
            let restriction = match &attribute.kind {
                AttributeKind::Assign(value) | AttributeKind::Define(value) | AttributeKind::Default(value) => {
                    let value = self.constant(value, "a parameter").map_err(|error| match error.help {
                        None if error.title.starts_with("a variable") => error.help("declare it with `var` and `=`"),
                        _ => error,
                    })?;
                    set_once(&mut param.value, value, attribute)?;
                    param.is_computed = !matches!(attribute.kind, AttributeKind::Default(_));
                    continue;
                }
                AttributeKind::Symbolic => {
                    param.symbolic = true;
                    continue;
                }
                AttributeKind::Integer => Restriction::Integer,
                AttributeKind::Binary => Restriction::Binary,
                AttributeKind::Bound(relation, bound) => {
                    Restriction::Bound(*relation, self.constant(bound, "a range check")?)
                }
                AttributeKind::In(set) => {
                    let set = self.set(set)?;
                    agree(1, attribute.span, &set)?;
                    Restriction::In(set)
                }
                _ => return Err(misplaced(attribute, "a parameter")),
            };
            param.restrictions.push((restriction, attribute.span));
        }
        Ok(param)
    }

    fn var(&mut self, attributes: &[Attribute]) -> Result<Role> {
        let mut var = Var::default();
        for attribute in attributes {
            match &attribute.kind {
                AttributeKind::Define(value) if attributes.len() == 1 => return Ok(Role::Defined(self.scalar(value)?)),
                AttributeKind::Define(_) => {
                    return Err(Diagnostic::error("a defined variable takes no bound or start value")
                        .at(attribute.span)
                        .help("state a bound as a constraint; a start value is written `:=`"));
                }
                AttributeKind::Assign(start) | AttributeKind::Default(start) => {
                    // A start value may be computed from the current values of other variables.
                    let in_command = std::mem::replace(&mut self.in_command, true);
                    let start = self.scalar(start);
                    self.in_command = in_command;
                    set_once(&mut var.start, start?, attribute)?;
                }
                AttributeKind::Bound(
                    relation @ (Relation::GreaterEqual | Relation::LessEqual | Relation::Equal),
                    bound,
                ) => {
                    let bound = self.constant(bound, "a bound")?;
                    var.lower.extend((*relation != Relation::LessEqual).then(|| bound.clone()));
                    var.upper.extend((*relation != Relation::GreaterEqual).then_some(bound));
                }
                AttributeKind::Bound(..) => {
                    return Err(Diagnostic::error("the bound of a variable is written `>=` or `<=`").at(attribute.span));
                }
                AttributeKind::Integer => var.integer = Some(attribute.span),
                AttributeKind::Binary => {
                    var.integer = Some(attribute.span);
                    var.lower.push(Expr::number(0.0, attribute.span));
                    var.upper.push(Expr::number(1.0, attribute.span));
                }
                AttributeKind::In(_) => {
                    return Err(Diagnostic::error("`in` on a variable is not supported").at(attribute.span));
                }
                _ => return Err(misplaced(attribute, "a variable")),
            }
        }
        Ok(Role::Var(var))
    }

    fn constraint(&mut self, written: &ast::Constraint, in_block: bool) -> Result<Constraint> {
        let start_dual = written.start_dual.as_ref().map(|start| self.constant(start, "a start value")).transpose()?;
        let mut sides = vec![self.side(&written.body)?];
        let bounds = |side: &Side| usize::from(side.lower.is_some()) + usize::from(side.upper.is_some());
        match &written.complements {
            None if bounds(&sides[0]) == 0 => {
                return Err(Diagnostic::error("a constraint needs `<=`, `>=` or `=`").at(written.body.span));
            }
            None => {}
            Some(second) if in_block || written.shared => {
                return Err(
                    Diagnostic::error("`complements` may stand only in a plain top-level constraint").at(second.span)
                );
            }
            Some(second) => {
                sides.push(self.side(second)?);
                let (first_bounds, second_bounds) = (bounds(&sides[0]), bounds(&sides[1]));
                if first_bounds + second_bounds != 2 {
                    return Err(Diagnostic::error("the two sides of `complements` must hold two inequalities in all")
                        .label(written.body.span, format!("{first_bounds} here"))
                        .label(second.span, format!("{second_bounds} here"))
                        .help("write `x >= 0 complements f >= 0`, or `l <= x <= u complements f`; `=` counts as two"));
                }
            }
        }
        Ok(Constraint { shared: written.shared, start_dual, sides })
    }

    fn side(&mut self, written: &ast::Expr) -> Result<Side> {
        use Relation::{Equal, GreaterEqual, LessEqual};
        let ExprKind::Compare(first, chain) = &written.kind else {
            return Ok(Side { body: self.scalar(written)?, lower: None, upper: None });
        };
        match chain.as_slice() {
            [(relation @ (LessEqual | GreaterEqual | Equal), second)] => {
                let (left, right) = (self.scalar(first)?, self.scalar(second)?);
                let (body, bound, body_is_left) = match (left.varies, right.varies) {
                    (_, false) => (left, right, true),
                    (false, true) => (right, left, false),
                    _ => (Expr::difference(left, right, written.span), Expr::number(0.0, written.span), true),
                };
                let is_upper = (*relation == LessEqual) == body_is_left;
                let lower = (*relation == Equal || !is_upper).then(|| bound.clone());
                Ok(Side { body, lower, upper: (*relation == Equal || is_upper).then_some(bound) })
            }
            [(relation @ (LessEqual | GreaterEqual), middle), (second, last)] if relation == second => {
                let place = "the outer parts of a double inequality";
                let (first, body) = (Some(self.constant(first, place)?), self.scalar(middle)?);
                let last = Some(self.constant(last, place)?);
                let (lower, upper) = if *relation == LessEqual { (first, last) } else { (last, first) };
                Ok(Side { body, lower, upper })
            }
            [_] => {
                Err(Diagnostic::error("a constraint takes `<=`, `>=` or `=`, and no strict inequality")
                    .at(written.span))
            }
            _ => Err(Diagnostic::error("a double inequality is `a <= b <= c` or `a >= b >= c`").at(written.span)),
        }
    }
}
