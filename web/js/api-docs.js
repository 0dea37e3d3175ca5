// Starts Swagger UI on /docs. It is a file of its own because the page's policy allows no inline script.

/** @type {any} */ (window).SwaggerUIBundle({ url: "openapi.json", dom_id: "#docs", validatorUrl: null });
