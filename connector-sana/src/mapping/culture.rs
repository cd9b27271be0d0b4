//! Windows' numbers for cultures.

use lcid::{LanguageId, NameLookupError};

/// The invariant culture, which marks a file that belongs to no language.
pub(super) const INVARIANT: u32 = 127;

/// What Windows gives every culture that has no number of its own.
const UNSPECIFIED: u32 = 0x1000;

/// The LCID of a culture, in whatever case it is written.
pub(crate) fn lcid_of(culture: &str) -> Option<u32> {
    let spell = |(position, part): (usize, &str)| match (position, part.split_at_checked(1)) {
        (1.., Some((first, rest))) if part.len() == 4 => {
            first.to_uppercase() + &rest.to_lowercase()
        }
        (1.., _) if part.len() == 2 => part.to_uppercase(),
        _ => part.to_lowercase(),
    };
    let parts: Vec<_> = culture.trim().split(['-', '_']).enumerate().map(spell).collect();
    let lcid = match <&LanguageId>::try_from(parts.join("-").as_str()) {
        Ok(language) => language.lcid,
        // A number that is kept for that very culture, as for es-419.
        Err(NameLookupError::Reserved(_, lcid)) => lcid,
        Err(NameLookupError::Undefined(_)) => return None,
    };
    Some(lcid).filter(|lcid| ![UNSPECIFIED, INVARIANT].contains(lcid))
}

pub(super) fn lcid_or_warn(culture: &str, warnings: &mut Vec<String>) -> Option<u32> {
    let lcid = lcid_of(culture);
    if lcid.is_none() {
        warnings.push(format!(
            "The culture {culture} has no LCID, so Sana does not get its texts. Send the language \
             to another culture with a Language Deviation."
        ));
    }
    lcid
}
