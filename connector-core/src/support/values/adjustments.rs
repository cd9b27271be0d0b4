//! Fits numbers to what a shop's field can hold, and tells the editor where that changed one.

use rust_decimal::{Decimal, RoundingStrategy};

use super::{Invalid, decimal, shorten, trim};

/// What was changed in one field's value so that the shop can hold it.
#[derive(Debug, Default)]
pub struct Adjustments(Vec<Invalid>);

impl Adjustments {
    /// Reads a [`decimal`] and gives what `fit` makes of it, noting any difference.
    ///
    /// `fit` rounds a number to what the field holds, or refuses it. Every number that a message
    /// suggests has been through `fit`, so the field takes it as it is.
    pub fn number(
        &mut self,
        text: &str,
        fit: impl Fn(Decimal) -> Result<Decimal, Invalid>,
    ) -> Result<Decimal, Invalid> {
        let fit = |number| fit(number).map(|fitted| fitted.normalize());
        let readings = readings(text).map(|both| both.map(fit));
        let Ok(exact) = decimal(text) else {
            return Err(match readings {
                Some([Ok(a), Ok(b)]) => Invalid::new(format!("is ambiguous; write {a} or {b}")),
                Some([Ok(only), _] | [_, Ok(only)]) => {
                    Invalid::new(format!("is ambiguous; write {only} if that is meant"))
                }
                Some([Err(why), _]) => why,
                None => {
                    let example = fit(Decimal::new(12345, 1)).unwrap_or(Decimal::from(1234));
                    Invalid::new(format!("is not a number; write it like {example}"))
                }
            });
        };
        let fitted = fit(exact)?;
        if fitted != exact {
            let mut reason =
                format!("has too many decimals and is taken as {fitted}; write {fitted}");
            if let Some([Ok(thousands), _]) = readings {
                reason += &format!(", or {thousands} if the point separates thousands");
            }
            self.0.push(Invalid::new(reason));
        }
        Ok(fitted)
    }

    /// As [`Self::number`], for the `part` of `text` that stands beside a unit or within JSON.
    /// Messages name that part, so that a suggestion is not taken for the whole value.
    pub fn number_in(
        &mut self,
        text: &str,
        part: &str,
        fit: impl Fn(Decimal) -> Result<Decimal, Invalid>,
    ) -> Result<Decimal, Invalid> {
        let of_part = |why| match trim(part) {
            part if part == trim(text) => why,
            part => Invalid::new(format!("holds \"{}\", which {why}", shorten(part, 30))),
        };
        let mut own = Self::default();
        let number = own.number(part, fit).map_err(of_part)?;
        self.0.extend(own.0.into_iter().map(of_part));
        Ok(number)
    }

    /// Notes a change other than to a number.
    pub fn note(&mut self, why: Invalid) {
        self.0.push(why);
    }

    /// A sentence for each change, to be shown as a warning.
    pub fn explain(self, field: &str, value: &str) -> impl Iterator<Item = String> {
        self.0.into_iter().map(move |why| why.explain(field, value))
    }
}

/// The number rounded as shops round money: a half goes away from zero.
pub fn round(number: Decimal, decimals: u32) -> Decimal {
    number.round_dp_with_strategy(decimals, RoundingStrategy::MidpointAwayFromZero).normalize()
}

/// A rounded selling price. One that rounds to 0 is refused, since it would give the item away.
pub fn price(amount: Decimal, decimals: u32) -> Result<Decimal, Invalid> {
    let rounded = round(amount, decimals);
    if rounded.is_zero() && !amount.is_zero() {
        let least = Decimal::try_new(1, decimals).unwrap_or(Decimal::ONE);
        return Err(Invalid::new(format!(
            "rounds to 0; write {least} or more, or 0 if it is free"
        )));
    }
    Ok(rounded)
}

/// A text like `1,234` or `1.234` with its mark read as separating thousands, and as decimals.
fn readings(text: &str) -> Option<[Decimal; 2]> {
    let (whole, rest) = trim(text).split_once([',', '.'])?;
    let is_group = rest.len() == 3 && rest.bytes().all(|byte| byte.is_ascii_digit());
    let read = |mark| decimal(&format!("{whole}{mark}{rest}")).ok();
    (is_group && read(",").is_none()).then(|| Some([read("")?, read(".")?]))?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_beside_a_unit_is_named_in_the_message() {
        let cents = |number| Ok(round(number, 2));
        let refused = Adjustments::default().number_in("1,234 kg", "1,234 ", cents).unwrap_err();
        assert_eq!(refused.to_string(), "holds \"1,234\", which is ambiguous; write 1234 or 1.23");
    }
}
