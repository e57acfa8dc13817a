/** The fields of a stored JSON object, each still to be checked. What is no such object has none. */
export function parseJsonFields(content: Buffer | undefined): Record<string, unknown> {
  try {
    return { ...(JSON.parse(String(content)) as object) };
  } catch {
    return {};
  }
}
