export const bytes = (string) => new TextEncoder().encode(string);
export const text = (data) => new TextDecoder().decode(data);
