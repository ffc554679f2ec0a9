/** How the places that carry text differ. */
export interface TextRules {
  /** Whether an empty value that the schema rejects counts as not sent, as a blank form field does. */
  blankIsAbsent: boolean
  /** Whether a comma always separates the elements of an array, as it does in a header or a path. */
  alwaysSplit: boolean
  /** Set where the app's guards have seen one text, so that it must not become a list at its commas, or be read as JSON. */
  keepsTextWhole?: boolean
}

/** For headers and path segments, where commas are the only way to write a list. */
export const LISTS: TextRules = { blankIsAbsent: false, alwaysSplit: true }
