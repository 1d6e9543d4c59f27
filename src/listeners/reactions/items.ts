export type Falsy = false | 0 | 0n | '' | null | undefined

/** What a `forEach` selector may return. */
export type Collection = object | Falsy

/** The item type of whatever a `forEach` selector may return. */
export type ItemOf<Items> = Items extends Falsy
  ? never
  : Items extends ReadonlyMap<unknown, infer Item>
    ? Item
    : Items extends Iterable<infer Item>
      ? Item
      : Items extends { ids: readonly unknown[]; entities: infer Entities }
        ? Entities[keyof Entities]
        : Items[keyof Items]

/** The key that `forEach` gives an item when there is no `key` option. */
export type KeyOf<Items> = Items extends Falsy
  ? never
  : Items extends ReadonlyMap<infer Key, unknown>
    ? Key
    : Items extends Iterable<infer Item>
      ? Item extends object
        ? Item['id' & keyof Item]
        : Item
      : Items extends { ids: readonly (infer Id)[]; entities: object }
        ? Id
        : string
