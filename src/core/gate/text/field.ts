import type { Unreadable } from '../limits.js'

/** `null` is a key with no `=`, as in `?flag`. */
export type Text = string | null | Unreadable

/** What was sent under one name, before the schema says what it means. */
export class Field {
  /** From `a=1&a=2`. */
  readonly texts: Text[] = []
  /** From `a[x]=1`, `a[0]=1` and, under the empty name, `a[]=1`. A Map, so no key can reach a prototype. */
  children: Map<string, Field> | undefined

  /** What the app has left in place of a text, such as a number. */
  converted: unknown

  /** Whether this is one text of `a=1&a=2` or `a=1,2`, which leaves no way to write an array within it. */
  isPlainElement = false

  static of(text: Text, isPlainElement: boolean): Field {
    const field = new Field()
    field.texts.push(text)
    field.isPlainElement = isPlainElement
    return field
  }

  child(name: string): Field {
    this.children ??= new Map()
    let child = this.children.get(name)
    if (!child) this.children.set(name, (child = new Field()))
    return child
  }
}
