//! Random edits that leave a catalogue valid.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::features::{OF_PRODUCTS, OF_SELLABLES, choices};
use super::model::{
    CATEGORY, CONTENT, Choices, Fields, GALLERY, Model, OPTIONS, PRODUCT, Product, SELLABLE,
    VARIANT, Variant,
};

/// Shared by all options, so that a reordered option can be mistaken for a changed value.
pub(super) const VALUES: [&str; 4] = ["A", "B", "C", "D"];
const ALT_TEXTS: [&str; 3] = ["", "Front", "From the side"];

pub(super) struct Editor {
    pub(super) model: Model,
    rng: Rng,
    names: usize,
}

impl Editor {
    /// Starts with two categories and three products.
    pub(super) fn new(seed: u64) -> Self {
        let mut editor = Self { model: Model::default(), rng: Rng::with_seed(seed), names: 0 };
        (0..2).for_each(|_| drop(editor.add_category()));
        (0..3).for_each(|_| drop(editor.add_product()));
        editor
    }

    /// Makes one edit, and describes it.
    pub(super) fn edit(&mut self) -> String {
        loop {
            let done = match self.rng.u8(..30) {
                0 => Some(self.add_category()),
                1 => self.remove_category(),
                2..5 => self.edit_category(),
                5 => Some(self.add_product()),
                6 => self.remove_product(),
                _ => self.edit_product(),
            };
            if let Some(description) = done {
                return description;
            }
        }
    }

    fn add_category(&mut self) -> String {
        let (key, mut fields) = (self.name("c"), self.fields(&[CONTENT, CATEGORY]));
        fields.insert("Handle", key.clone());
        self.model.categories.insert(key.clone(), fields);
        format!("add {key}")
    }

    fn remove_category(&mut self) -> Option<String> {
        let key = self.any_category().filter(|_| self.model.categories.len() > 1)?;
        self.model.categories.remove(&key);
        for product in self.model.products.values_mut() {
            product.categories.remove(&key);
        }
        Some(format!("remove {key}"))
    }

    fn edit_category(&mut self) -> Option<String> {
        let key = self.any_category()?;
        let mut fields = self.model.categories[&key].clone();
        let description = self.set(&mut fields, &[CONTENT, CATEGORY])?;
        self.model.categories.insert(key.clone(), fields);
        Some(format!("{key}: {description}"))
    }

    fn add_product(&mut self) -> String {
        let fields = self.fields(&[
            CONTENT,
            PRODUCT,
            SELLABLE,
            &choices(OF_PRODUCTS),
            &choices(OF_SELLABLES),
        ]);
        let (key, mut product) = (self.name("p"), Product { fields, ..Product::default() });
        product.fields.insert("Handle", key.clone());
        product.categories.extend(self.any_category());
        product.translates_options = self.rng.bool();
        product.options = OPTIONS[..self.rng.usize(1..=2)].to_vec();
        for _ in 0..self.rng.usize(..5) {
            self.add_variant(&mut product);
            self.add_image(&mut product);
        }
        let description = format!("add {key}: {}", shape(&product));
        self.model.products.insert(key, product);
        description
    }

    fn remove_product(&mut self) -> Option<String> {
        let key = self.any_product().filter(|_| self.model.products.len() > 1)?;
        self.model.products.remove(&key);
        Some(format!("remove {key}"))
    }

    fn edit_product(&mut self) -> Option<String> {
        let key = self.any_product()?;
        let mut product = self.model.products[&key].clone();
        let description = match self.rng.u8(..28) {
            0..4 => self.set(&mut product.fields, &[CONTENT, PRODUCT, SELLABLE])?,
            4..8 => {
                let variant = self.rng.choice(&mut product.variants)?;
                let tables = [[SELLABLE], [VARIANT]][self.rng.usize(..2)];
                format!("{}: {}", variant.key, self.set(&mut variant.fields, &tables)?)
            }
            8..14 => format!("{}: {}", self.reshape(&mut product)?, shape(&product)),
            14..17 => format!("{}: {:?}", self.edit_images(&mut product)?, product.images),
            17 => {
                let category = self.any_category()?;
                if !product.categories.remove(&category) {
                    product.categories.insert(category);
                }
                format!("categories = {:?}", product.categories)
            }
            18 => {
                product.fields.insert("Handle", self.name("handle"));
                format!("Handle = {}", product.fields["Handle"])
            }
            20..26 => self.set_several(&mut product.fields, &choices(OF_PRODUCTS)),
            26.. => {
                let (key, fields) = match self.rng.choice(&mut product.variants) {
                    Some(variant) => (variant.key.as_str(), &mut variant.fields),
                    None => ("itself", &mut product.fields),
                };
                format!("{key}: {}", self.set_several(fields, &choices(OF_SELLABLES)))
            }
            19 => {
                product.translates_options ^= true;
                format!("Danish options = {}", product.translates_options)
            }
        };
        let combinations = BTreeSet::from_iter(product.variants.iter().map(|own| &own.values));
        if combinations.len() < product.variants.len() || product == self.model.products[&key] {
            return None;
        }
        self.model.products.insert(key.clone(), product);
        Some(format!("{key}: {description}"))
    }

    fn reshape(&mut self, product: &mut Product) -> Option<&'static str> {
        let kind = self.rng.u8(..12);
        if kind < 2 {
            return self.add_variant(product);
        }
        let Product { options, variants, .. } = product;
        let [one, other] = [self.index(variants)?, self.index(variants)?];
        let [option, other_option] = [self.index(options)?, self.index(options)?];
        let unused = Vec::from_iter(OPTIONS.into_iter().filter(|name| !options.contains(name)));
        Some(match kind {
            2 | 3 => {
                variants.remove(one);
                "remove a variant"
            }
            4 => {
                self.rng.shuffle(variants);
                "reorder the variants"
            }
            5 => {
                variants[one].values[option] = self.rng.choice(VALUES)?;
                "change a value"
            }
            6 => {
                let values = variants[one].values.clone();
                variants[one].values = std::mem::replace(&mut variants[other].values, values);
                "swap values"
            }
            7 if options.len() < 3 => {
                options.insert(option, self.rng.choice(unused)?);
                for variant in variants {
                    variant.values.insert(option, self.rng.choice(VALUES)?);
                }
                "add an option"
            }
            8 if options.len() > 1 => {
                options.remove(option);
                let mut seen = BTreeSet::new();
                variants.retain_mut(|variant| {
                    variant.values.remove(option);
                    seen.insert(variant.values.clone())
                });
                "remove an option"
            }
            9 => {
                options[option] = self.rng.choice(unused)?;
                "rename an option"
            }
            10 => {
                options.swap(option, other_option);
                variants.iter_mut().for_each(|variant| variant.values.swap(option, other_option));
                "reorder the options"
            }
            11 if self.rng.bool() => {
                variants.clear();
                "remove all variants"
            }
            _ => return None,
        })
    }

    fn add_variant(&mut self, product: &mut Product) -> Option<&'static str> {
        let values = product.options.iter().map(|_| self.rng.choice(VALUES));
        let values: Vec<_> = values.collect::<Option<_>>()?;
        if product.variants.iter().any(|variant| variant.values == values) {
            return None;
        }
        let (key, fields) =
            (self.name("v"), self.fields(&[SELLABLE, VARIANT, &choices(OF_SELLABLES)]));
        let position = self.rng.usize(..=product.variants.len());
        product.variants.insert(position, Variant { key, values, fields });
        Some("add a variant")
    }

    fn edit_images(&mut self, product: &mut Product) -> Option<&'static str> {
        let images = &mut product.images;
        Some(match (self.rng.u8(..4), self.index(images)) {
            (0, Some(at)) => {
                images.remove(at);
                "remove an image"
            }
            (1, Some(at)) => {
                images[at].1 = self.rng.choice(ALT_TEXTS)?;
                "change alt text"
            }
            (2, Some(_)) => {
                self.rng.shuffle(images);
                "reorder the images"
            }
            _ => self.add_image(product)?,
        })
    }

    fn add_image(&mut self, product: &mut Product) -> Option<&'static str> {
        let image = (*self.rng.choice(GALLERY)?, self.rng.choice(ALT_TEXTS)?);
        product.images.insert(self.rng.usize(..=product.images.len()), image);
        Some("add an image")
    }

    /// Gives one field another of its values.
    fn set(&mut self, fields: &mut Fields, tables: &[&[Choices]]) -> Option<String> {
        let (name, values) = self.rng.choice(tables.concat())?;
        let value = *self.rng.choice(values)?;
        (fields.insert(name, value.into())? != value).then(|| format!("{name} = {value:?}"))
    }

    fn set_several(&mut self, fields: &mut Fields, table: &[Choices]) -> String {
        Vec::from_iter((0..4).filter_map(|_| self.set(fields, &[table]))).join(", ")
    }

    fn fields(&mut self, tables: &[&[Choices]]) -> Fields {
        let any = |(name, values): Choices| (name, values[self.rng.usize(..values.len())].into());
        tables.concat().into_iter().map(any).collect()
    }

    /// A name that has not been used before.
    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn index<T>(&mut self, list: &[T]) -> Option<usize> {
        self.rng.choice(0..list.len())
    }

    fn any_category(&mut self) -> Option<String> {
        self.rng.choice(self.model.categories.keys()).cloned()
    }

    fn any_product(&mut self) -> Option<String> {
        self.rng.choice(self.model.products.keys()).cloned()
    }
}

fn shape(product: &Product) -> String {
    let variants =
        product.variants.iter().map(|own| format!("{} {}", own.key, own.values.concat()));
    format!("{:?} {:?}", product.options, Vec::from_iter(variants))
}
